import { once } from "node:events";
import { request } from "node:http";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { beforeAll, expect, test } from "vitest";
import { sharedProject } from "../../../support/fixtures.ts";

const app = sharedProject({
  "app.yml": `
    server: { bodyLimit: 100KB }
    middleware:
      key: { type: auth, apiKey: { keys: [a-key-that-is-long-enough] } }
    validations:
      Lists:
        properties:
          ids: { type: array, items: { type: integer } }
          tags: { type: array, items: { type: string } }
          kinds: { type: array, items: { enum: [a, b] } }
    routes:
      POST /any: h.ts
      POST /guarded: { use: [key], handler: h.ts }
      GET /lists: { query: Lists, handler: h.ts#query }
      POST /form:
        handler: h.ts
        body:
          properties:
            name: { type: string }
            meta: { type: object, properties: { n: { type: integer }, on: { type: boolean } } }
            open: { type: object }
            rows: { type: array, items: { type: object, properties: { n: { type: integer } } } }
            file: { file: {} }
  `,
  "h.ts": "export default ({ body }) => ({ body }); export const query = ({ query }) => query;",
});
let server;
beforeAll(async () => {
  server = await app.start();
});

/** In chunks, unless the headers give a length. */
async function send(path, headers, body) {
  const sent = request(server.url + path, {
    method: "POST",
    headers: { ...(!headers["content-length"] && { "transfer-encoding": "chunked" }), ...headers },
  });
  let wasInvited = false;
  sent.on("continue", () => {
    wasInvited = true;
    sent.end(body);
  });
  if (!headers.expect) sent.end(body);
  const [response] = await once(sent, "response");
  const answer = JSON.parse(Buffer.concat(await response.toArray()));
  sent.destroy();
  return { status: response.statusCode, wasInvited, ...answer };
}

const JSON_TYPE = { "content-type": "application/json" };
const MULTIPART = { "content-type": "multipart/form-data; boundary=b" };
const part = (disposition, content, headers = "") =>
  `--b\r\nContent-Disposition: form-data; ${disposition}\r\n${headers}\r\n${content}\r\n`;
const multipart = (...parts) => Buffer.from(`${parts.join("")}--b--\r\n`, "latin1");

test.each([
  undefined,
  "text/html",
  "application/x-www-form-urlencoded",
  "multipart/form-data; boundary=b",
  "application/xml",
])("an empty chunked POST of the type %s has no body", async (type) =>
  expect(await send("/any", type ? { "content-type": type } : {})).toEqual({ status: 200, wasInvited: false }),
);

test.each([
  "application/json; utf-8",
  "Application/JSON;charset=UTF8;",
  'application/json; charset="utf-8"',
  "application/json, application/json",
  "application/json charset=utf-8",
  "text/json",
  "application/json; charset=us-ascii",
  "application/json;charset=",
  "application/csp-report",
])("%s is JSON", async (type) => expect((await send("/any", { "content-type": type }, '"é"')).body).toBe("é"));

test.each([
  ["gzip", gzipSync],
  ["X-GZIP, identity", gzipSync],
  ["deflate", deflateSync],
  ["deflate", deflateRawSync],
  ["br", brotliCompressSync],
  ["UTF-8", (text) => text],
])("a body with the encoding %s is read, and its limit counts what it inflates to", async (coding, compress) => {
  const encoded = { "content-encoding": coding };
  expect((await send("/any", { ...JSON_TYPE, ...encoded }, compress("[1]"))).body).toEqual([1]);
  expect((await send("/any", { ...MULTIPART, ...encoded }, compress(multipart(part('name="a"', "1"))))).body).toEqual({
    a: "1",
  });
  const large = " ".repeat(200_000);
  expect((await send("/any", { ...JSON_TYPE, ...encoded }, compress(large))).status).toBe(413);
  expect((await send("/any", { ...MULTIPART, ...encoded }, compress(multipart(part('name="a"', large))))).status).toBe(
    413,
  );
});

test("a damaged or unknown encoding is named", async () => {
  for (const type of [JSON_TYPE, MULTIPART])
    expect(
      (await send("/any", { ...type, "content-encoding": "gzip" }, gzipSync("[1]").subarray(0, 12))).detail,
    ).toMatch(/not valid gzip/);
  expect(await send("/any", { ...JSON_TYPE, "content-encoding": "lzma" }, "1")).toMatchObject({
    status: 415,
    detail: expect.stringContaining("gzip, deflate, br"),
  });
});

test.each([
  ["/any", JSON_TYPE, 1, 200, true],
  ["/guarded", JSON_TYPE, 1, 401, false],
  ["/nowhere", JSON_TYPE, 1, 404, false],
  ["/any", JSON_TYPE, 200_000, 413, false],
  ["/any", MULTIPART, 200_000, 413, false],
  ["/any", { "content-type": "image/png" }, 1, 415, false],
])("100 Continue is sent only for a body that will be read: %s %j %d", async (path, type, length, status, wasInvited) =>
  expect(await send(path, { ...type, expect: "100-continue", "content-length": length }, "1")).toMatchObject({
    status,
    wasInvited,
  }),
);

test.each([
  ["ids=1&ids[]=2", { ids: [1, 2] }],
  ["ids=1,2&ids=3&kinds=a,b&tags=a,b", { ids: [1, 2, 3], kinds: ["a", "b"], tags: ["a,b"] }],
])("the query %s", async (search, query) => expect(await server.get(`/lists?${search}`)).toEqual(query));

test("1,000 is not taken for two numbers", async () =>
  expect((await server.request("/lists?ids=1,000")).status).toBe(422));

test.each([
  [part('name="name"', "Zo\xc3\xab"), "Zoë"],
  [part('name="name"', "Zo\xeb \x80", "Content-Type: text/plain; charset=ISO-8859-1\r\n"), "Zoë €"],
  [part('name="name"', "\x93\xfa\x96\x7b", "Content-Type: text/plain; charset=Shift_JIS\r\n"), "日本"],
  [part('name="name"', "\xfe\xff\x00Z\x00\xeb", "Content-Type: text/plain; charset=UTF-16\r\n"), "Zë"],
  [part('name="name"', "\xc4\xe0") + part('name="_charset_"', "windows-1251"), "Да"],
  [part("name=name", "Wm/Dqw==", "Content-Transfer-Encoding: base64\r\n"), "Zoë"],
  [part('name="name"; filename="blob"', "text", "Content-Type: text/plain\r\n"), "text"],
])("a multipart field in its charset: %j", async (parts, name) =>
  expect((await send("/form", MULTIPART, multipart(parts))).body).toEqual({ name }),
);

test("a multipart field that is not in its charset is refused by name", async () =>
  expect(await send("/form", MULTIPART, multipart(part('name="name"', "Zo\xeb")))).toMatchObject({
    status: 400,
    detail: expect.stringContaining('"name" is not valid UTF-8'),
  }));

test.each([
  ['filename="say %22hi%22 100%.txt"', 'say "hi" 100%.txt'],
  ['filename="say \\"hi\\"; a.txt"', 'say "hi"; a.txt'],
  ['filename="C:\\Users\\me\\a.txt"', "a.txt"],
  ["filename*=utf-8''Zo%C3%AB.txt; filename=Zoe.txt", "Zoë.txt"],
  ['filename="=?utf-8?B?Wm/Dqy50eHQ=?="', "Zoë.txt"],
])("an upload's name: %s", async (written, name) =>
  expect((await send("/form", MULTIPART, multipart(part(`name="file"; ${written}`, "x")))).body.file.name).toBe(name),
);

test("JSON in FormData is data where the schema wants data, and a file where it wants one", async () => {
  const blob = (value) => new Blob([JSON.stringify(value)], { type: "application/json" });
  const post = (entries) => {
    const body = new FormData();
    for (const [name, value] of entries) body.append(name, value);
    return server.request("/form", { method: "POST", body });
  };
  const { body } = await post([
    ["meta", blob({ n: 1 })],
    ["open", blob({ a: "1" })],
    ["rows", blob({ n: 1 })],
    ["rows", '{"n":2}'],
    ["file", blob({})],
  ]);
  expect(body.body).toMatchObject({ meta: { n: 1 }, open: { a: "1" }, rows: [{ n: 1 }, { n: 2 }], file: { size: 2 } });
  expect(body.body.meta).toEqual({ n: 1 });
  expect((await post([["meta", blob({ n: "1" })]])).body.errors).toEqual({ "meta.n": ["must be a whole number"] });
  expect((await post([["meta", new Blob(["words"])]])).status).toBe(422);
  expect((await post([["meta", new Blob(["{"], { type: "application/json" })]])).body.detail).toMatch(
    /^The field "meta" is not valid JSON/,
  );
});
