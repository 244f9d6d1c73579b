import { expect, test } from "vitest";
import { project } from "../support/fixtures.ts";

const TWO = {
  "app.yml": "routes: { GET /a: a.ts, GET /b: b.ts }",
  "a.ts": 'import { shared } from "./shared.ts"; export default shared; export { shared as "odd}name" };',
  "b.ts": 'import { shared } from "./shared.ts"; export default shared;',
};

test("validate checks the SQL of a file that two modules share", async () => {
  const app = project({
    ...TWO,
    "migrations/1.sql": "create table users (name text)",
    "shared.ts":
      'import { sql } from "runtime:app"; export const shared = (_, { db }) => db.all(sql`select nmae from users`);',
  });
  expect((await app.json(["validate"])).warnings.map(({ message }) => message)).toEqual([
    expect.stringContaining("nmae"),
  ]);
  expect(await (await app.start()).request("/a")).toMatchObject({ status: 500 });
});

test("it refuses what only a parser can see is wrong with that file, as start does", async () => {
  const app = project({ ...TWO, "shared.ts": "export const shared = () => /(?<a>.)(?<a>.)/;" });
  expect((await app.json(["validate"])).valid).toBe(false);
});
