// A long result crosses the boundary by another way than a short one, and must keep its place among them.
import { expect, test } from "vitest";
import { project } from "../support/fixtures.ts";

test("long and short requests of one batch reach the host in order", async () => {
  const server = await project({
    "app.yml": "routes: { GET /: h.ts }",
    "migrations/1.sql": "create table notes (id integer primary key, text text);",
    "h.ts": `
      import { sql } from "runtime:app";
      export default async (_, { db }) => {
        const lengths = [1, 9000, 2, 3_000_000, 3, 3_000_000, 70_000, 4, ...Array(40).fill(8000), 9000, 5];
        await Promise.all(lengths.map((length) => db.run(sql\`insert into notes (text) values (\${"é".repeat(length)})\`)));
        return [lengths, (await db.all(sql\`select length(text) as n from notes order by id\`)).map(({ n }) => n)];
      };
    `,
  }).start();
  const [sent, stored] = await server.get("/");
  expect(stored).toEqual(sent);
});
