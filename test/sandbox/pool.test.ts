import { expect, test } from "vitest";
import { project } from "../support/fixtures.ts";

test("more than 256 modules all answer, and keep their variables", async () => {
  const numbers = Array.from({ length: 270 }, (_, n) => n);
  const server = await project({
    "app.yml": `routes:\n${numbers.map((n) => `  GET /${n}: h/${n}.ts`).join("\n")}`,
    ...Object.fromEntries(numbers.map((n) => [`h/${n}.ts`, `let calls = 0; export default () => [${n}, ++calls]`])),
  }).start();
  for (const n of numbers) expect(await server.get(`/${n}`)).toEqual([n, 1]);
  expect(await server.get("/269")).toEqual([269, 2]);
  expect(await server.get("/0")).toEqual([0, 2]);
});

test("many host calls and timers leave nothing behind in a small isolate", async () => {
  const server = await project({
    "app.yml": "sandboxes: { default: { memory: 12MB, cpu: 20s } }\nroutes:\n  GET /: h.ts",
    "h.ts": `
      import { sql } from "runtime:app";
      let calls = 0;
      export default async (_, { db }) => {
        const once = () => Promise.all([db.get(sql\`select 1\`), new Promise((done) => setTimeout(done))]);
        await Promise.all(Array.from({ length: 250 }, once));
        return ++calls;
      };
    `,
  }).start();
  for (let call = 1; call <= 200; call++) expect(await server.get("/")).toBe(call);
});

test("a call is not charged for the time that the host takes over a large request", async () => {
  const server = await project({
    "app.yml": `
      sandboxes: { default: { cpu: 400ms } }
      jobs: { j: { handler: h.ts, input: { type: string, pattern: "^(a+)+$" } } }
      routes: { GET /: h.ts }
    `,
    // The pattern holds the host up for a second or more.
    "h.ts": `
      export default (_, { jobs, kv }) => {
        const text = "a".repeat(27).padEnd(100_000, "b");
        return Promise.all([jobs.enqueue("j", text).catch(({ name }) => name), kv.set("k", text)]);
      };
    `,
  }).start();
  expect((await server.get("/"))[0]).toBe("ValidationError");
});
