import { expect, test } from "vitest";
import { problemsOf, project, warningsOf } from "../../support/fixtures.ts";

const APP =
  "app:\n  name: shop\nserver: { port: 80, host: localhost }\nuse:\n  http:\n    - logger\n    - timing\nschedules:\n  s: { cron: 0 3 * * *, job: j }\njobs:\n  j: h.ts\n";
const HANDLER = { "h.ts": "export default () => {};" };

test("a no-break space in place of any space of app.yml is named, if it is refused", async () => {
  let refused = 0;
  for (const { index } of APP.matchAll(/ /g)) {
    const text = `${APP.slice(0, index)}\u00a0${APP.slice(index + 1)}`;
    const problems = await problemsOf({ ...HANDLER, "app.yml": text });
    if (problems.length === 0) continue;
    refused++;
    expect(JSON.stringify(problems), text).toContain("no-break space");
  }
  expect(refused).toBeGreaterThan(20);
});

test("in a migration it is named by validate and by the failure, but not inside a string", async () => {
  const files = (sql) => ({ "app.yml": "app: { name: a }", "migrations/1.sql": sql });
  expect(await warningsOf(files("create table a (b default '\u00a0'); -- \u00a0"))).toEqual([]);
  expect(await warningsOf(files("create table a (b\u200btext);"))).toMatchObject([
    { column: 18, message: expect.stringContaining("zero-width space") },
  ]);
  const { code, output } = await project(files("select 1;\ncreate\u00a0table a (b);")).run(["migrate"]);
  expect([code, output]).toEqual([1, expect.stringContaining("Line 2 has a no-break space")]);
});

test("a handler in a legacy encoding is named, unless only a comment has such letters", async () => {
  const files = (text, encoding) => ({
    "app.yml": "jobs: { j: h.ts }",
    "h.ts": 'export { default } from "./text.ts";',
    "text.ts": Buffer.from(text, encoding),
  });
  expect(await warningsOf(files('// Zoë\nexport default () => "Zoë";', "latin1"))).toMatchObject([
    { file: "text.ts", line: 2, column: 25 },
  ]);
  expect(await warningsOf(files("// Zoë\nexport default () => 1;", "latin1"))).toEqual([]);
  expect((await problemsOf(files("\ufeffexport default () => 1;", "utf16le")))[0].message).toBe(
    "text.ts is saved as UTF-16",
  );
});
