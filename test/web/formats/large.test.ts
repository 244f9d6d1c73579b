// Past 16KB, a conversion runs on another thread.

import { beforeAll, expect, test } from "vitest";
import { parse } from "yaml";
import { WRITING } from "../../../runtime/web/formats/conversions.ts";
import { convert } from "../../../runtime/web/formats/offload.ts";
import { sharedProject } from "../../support/fixtures.ts";

const app = sharedProject({
  "h.ts": `
    export const rows = ({ params }) => Array.from({ length: params.count }, (_, id) => ({ id, name: "é<" + id }));
    export const last = ({ body }) => ({ count: body.row.length, last: body.row.at(-1) });
  `,
  "small.ts": "export default () => 1;",
  "app.yml": `
    server: { bodyLimit: 10MB }
    validations:
      Row: { properties: { id: { type: integer }, on: { type: boolean } } }
    routes:
      GET /small: small.ts
      GET /rows/:count: { handler: h.ts#rows, formats: [json, yaml, xml, csv] }
      POST /rows: { handler: h.ts#last, body: { properties: { row: { type: array, items: { $ref: Row } } } } }
  `,
});
let server;
beforeAll(async () => {
  server = await app.start();
});
const post = (rows) =>
  server.request("/rows", {
    method: "POST",
    body: `<all>${rows}</all>`,
    headers: { "content-type": "application/xml" },
  });
const ROW = "<row><id>7</id><on>yes</on></row>";

test.each([2, 2000, 30_000])("an answer of %d rows is whole in each format", async (count) => {
  const as = async (format) => (await server.request(`/rows/${count}?format=${format}`)).text;
  expect(parse(await as("yaml"))).toEqual(JSON.parse(await as("json")));
  expect((await as("csv")).endsWith(`\r\n${count - 1},é<${count - 1}\r\n`)).toBe(true);
  expect((await as("xml")).match(/<name>é&lt;/g)).toHaveLength(count);
});

test.each([2, 2000, 20_000])("a body of %d rows gets the schema's types, and the same refusals", async (count) => {
  const rows = ROW.repeat(count);
  expect((await post(rows)).body).toEqual({ count, last: { id: 7, on: true } });
  expect((await post(`${rows}<row><id>x</id></row>`)).status).toBe(422);
  expect((await post(`${rows}<row>`)).status).toBe(400);
});

test("256MB may wait to be converted, and more is a 503 until there is room again", async () => {
  const write = (size) => convert(size, WRITING, "yaml", "1", { pretty: false, xmlRoot: "", title: "" });
  const [first, second] = [write(2 ** 28), write(2 ** 20)];
  await expect(second).rejects.toMatchObject({ status: 503, message: expect.stringContaining("256MB") });
  expect([await first, await write(2 ** 20)]).toEqual(["1\n", "1\n"]);
});
