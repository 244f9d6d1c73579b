// What other programs give back: PostgreSQL's arrays, S3's XML, an event stream and a backup's folder.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import pg from "pg";
import { afterAll, afterEach, expect, vi } from "vitest";
import { nestsDeeperThan } from "../../runtime/base/config/json-text.ts";
import { UserError } from "../../runtime/base/config/problem.ts";
import { ArrayTypes } from "../../runtime/data/database/postgres/arrays.ts";
import { decode, encode } from "../../runtime/data/store/postgres/codec.ts";
import { asAddress } from "../../runtime/durable/mail/address.ts";
import { PARTS, readManifest, writeManifest } from "../../runtime/operations/backup/manifest.ts";
import { readEvents } from "../../runtime/testing/events.ts";
import { StorageError } from "../../runtime/web/files/s3/failure.ts";
import { entriesUnder } from "../../runtime/web/files/s3/listing.ts";
import { Element, xmlText } from "../../runtime/web/files/s3/xml.ts";
import { eventStream } from "../../runtime/web/http/events-guest.ts";
import { anyJson, anyText, canonical, chunked, cuts, fuzz, INHERITED_NAMES, mangled, nested, soup } from "./fuzz.ts";

// The writer of events is the guest's, but asks nothing of the host.
vi.mock("../../runtime/sandbox/guest/library.ts", () => ({}));
vi.mock("../../runtime/sandbox/guest/outgoing.ts", () => ({ isByteSource: () => false }));
afterEach(() => vi.unstubAllGlobals());

const TEXT_ARRAY = 1009;
const catalog = { query: async () => ({ rows: [[TEXT_ARRAY, pg.types.builtins.TEXT]] }) };

/** As the server writes one: an item has quotes only if it needs them. */
function arrayText(value) {
  if (Array.isArray(value)) return `{${value.map(arrayText)}}`;
  if (value === null) return "NULL";
  return /^(?:null)?$|[{}",\\ \t-\r]/i.test(value) ? `"${value.replace(/["\\]/g, "\\$&")}"` : value;
}

const items = fc.array(fc.option(soup([...'{}",\\[]=', "NULL"], 4)), { minLength: 1, maxLength: 3 });
fuzz(
  "PostgreSQL's array has the items that were in it",
  [fc.oneof(fc.constant([]), items, fc.array(items, { minLength: 1 })), fc.constantFrom("", "[0:2]=")],
  async (array, bounds) => {
    const rows = [[bounds + arrayText(array)]];
    await new ArrayTypes().decode(catalog, rows, [TEXT_ARRAY], { form: "decoded" });
    expect(rows).toEqual([[array]]);
  },
);

fuzz(
  "the store's text on PostgreSQL has no NUL, and comes back as it was",
  nested(
    fc.array(fc.constantFrom(..."\0\x01\\01", "u0001")).map((all) => all.join("")),
    fc.constantFrom("a", "b"),
  ),
  (data) => {
    JSON.parse(encode(data), (_, value) => void expect(String(value)).not.toContain("\0"));
    expect(decode(encode(data))).toEqual(data);
  },
);

const depthOf = (data) => (data && typeof data === "object" ? 1 + Math.max(0, ...Object.values(data).map(depthOf)) : 0);
fuzz("JSON's depth is read from its text", [anyJson, fc.nat(4)], (data, levels) =>
  expect(nestsDeeperThan(JSON.stringify(data), levels)).toBe(depthOf(data) > levels),
);

fuzz("a quoted name cannot change a mail's address", soup([...'"\\,@;:a '], 8), (text) => {
  const name = text.replace(/[<>\p{Cc}\u2028]/gu, "").trim();
  const address = "ada@shop.example";
  expect(asAddress(`"${name.replace(/["\\]/g, "\\$&")}" <${address}>`, "to")).toEqual({ name, address });
});

function listed(keys, encoding) {
  const contents = keys.map((key) => `<Contents><Key>${key}</Key><Size>1</Size></Contents>`).join("\n");
  const [page] = Element.parse(`<List><EncodingType>${encoding}</EncodingType>${contents}</List>`).all("List");
  return (async () => {
    const names = [];
    for await (const { name } of entriesUnder({ document: async () => page }, "")) names.push(name);
    return names;
  })();
}

const ESCAPES = [
  ["url", (key) => encodeURIComponent(key).replaceAll("%20", "+")],
  ["", (key) => key.replace(/[^\w ]/gu, (mark) => `&#x${mark.codePointAt(0).toString(16)};`)],
  ["", (key) => xmlText(key).replaceAll("\r", "&#13;").replaceAll("&#38;", "&amp;")],
];
fuzz(
  "S3's listing has the keys that were in it",
  [fc.array(anyText), fc.constantFrom(...ESCAPES)],
  async (keys, [encoding, write]) => expect(await listed(keys.map(write), encoding)).toEqual(keys),
);

fuzz(
  "what is no entity of XML's stays as it is",
  fc.oneof(
    fc.constantFrom(...INHERITED_NAMES),
    fc.bigInt({ min: 0x110000n }).map((code) => `#${code}`),
  ),
  (name) => expect(Element.parse(`<Key>&${name};</Key>`).text("Key")).toBe(`&${name};`),
  50,
  [["constructor"], ["#1114112"]],
);

fuzz(
  "a listing with a broken escape is the storage's fault",
  fc.constantFrom("%", "%zz", "%ff", "%c3"),
  (key) => expect(listed([key], "url")).rejects.toBeInstanceOf(StorageError),
  20,
);

const oneLine = anyText.map((text) => text.replace(/[\r\n\0]/g, ""));
const event = fc.record(
  {
    data: fc.oneof(
      fc.array(anyJson),
      anyText.map((text) => ` a${text}`),
    ),
    event: oneLine,
    id: oneLine,
  },
  { requiredKeys: ["data"] },
);
fuzz(
  "the test kit reads the events that a handler sent, however they are cut into chunks",
  [fc.array(event, { maxLength: 3 }), cuts],
  async (events, sizes) => {
    let text = ": a comment\n\n";
    for await (const piece of eventStream(events)) text += piece;
    const headers = { "content-type": "text/event-stream" };
    vi.stubGlobal(
      "fetch",
      async () => new Response(ReadableStream.from(chunked(Buffer.from(text), sizes)), { headers }),
    );
    const read = [];
    for await (const each of await readEvents(new Request("http://app.test/"))) read.push(each);
    const withNewlines = (data) => (typeof data === "string" ? data.replace(/\r\n?/g, "\n") : data);
    expect(canonical(read)).toBe(canonical(events.map((each) => ({ ...each, data: withNewlines(each.data) }))));
  },
  150,
);

const folder = mkdtempSync(join(tmpdir(), "fuzz-backup-"));
afterAll(() => rmSync(folder, { recursive: true }));
const STORE = '{"kind":"value"}\n';
writeFileSync(join(folder, PARTS.store), STORE);
writeFileSync(join(folder, PARTS.sqlite), "rows");
await writeManifest(folder, { env: "test", config: { app: {} } }, new Date(0), 0);
const MANIFEST = await readManifest(folder);

fuzz(
  "a backup is accepted only if its manifest vouches for every part",
  [
    fc.oneof(
      mangled([JSON.stringify(MANIFEST)], [...'{}",:1']),
      fc
        .tuple(fc.constantFrom(...Object.keys(MANIFEST)), anyJson)
        .map(([key, value]) => JSON.stringify({ ...MANIFEST, [key]: value })),
    ),
    fc.oneof(fc.constant(STORE), mangled([STORE], ["a"])),
  ],
  async (manifest, store) => {
    writeFileSync(join(folder, "backup.json"), manifest);
    writeFileSync(join(folder, PARTS.store), store);
    const read = await readManifest(folder).catch((error) => expect(error).toBeInstanceOf(UserError) && undefined);
    if (read) expect([read.checksums, store]).toEqual([MANIFEST.checksums, STORE]);
    else expect([manifest, store]).not.toEqual([JSON.stringify(MANIFEST), STORE]);
  },
  300,
  [[JSON.stringify({ ...MANIFEST, checksums: {} }), "changed"]],
);
