// What a request brings beside plain text: parameters of headers, compression, multipart forms and signatures.
import { createHmac } from "node:crypto";
import { Readable } from "node:stream";
import { brotliCompressSync, deflateRawSync, deflateSync, gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { HttpError } from "../../runtime/base/errors/errors.ts";
import { pathOf } from "../../runtime/pipeline/routing/request-path.ts";
import { UploadedFile } from "../../runtime/pipeline/validation/uploaded-file.ts";
import { parseHeaderValue } from "../../runtime/web/http/body/header-value.ts";
import { codingOf, inflate } from "../../runtime/web/http/body/inflate.ts";
import { readMultipart } from "../../runtime/web/http/body/multipart.ts";
import { multipartLimits } from "../../runtime/web/http/body/multipart-limits.ts";
import { headOf } from "../../runtime/web/http/body/part.ts";
import { plainAddress } from "../../runtime/web/http/client-address.ts";
import { schemeOf } from "../../runtime/web/webhooks/schemes.ts";
import { anyText, chunked, cuts, fuzz, mangled, SLIP, soup } from "./fuzz.ts";

const limitOf = (bytes) => ({ bytes, written: `${bytes} bytes` });

function asStatus(error) {
  if (!(error instanceof HttpError)) throw error;
  expect(error.message).not.toMatch(SLIP);
  return error.status;
}

fuzz(
  "a header's quoted parameters come back, whatever they hold",
  [
    fc.dictionary(fc.constantFrom("a", "name", "name*", "constructor"), soup([...'";= \\,', "name=", "a"], 8)),
    fc.constantFrom(";", "; ", " ;\t"),
  ],
  (given, separator) => {
    // A header is one line.
    const pairs = Object.entries(given).map(([name, value]) => [name, value.replace(/[\r\n\u2028]/g, "")]);
    const written = pairs.map(([name, value]) => `${name.toUpperCase()}="${value.replace(/["\\]/g, "\\$&")}"`);
    const { value, parameters } = parseHeaderValue(["Text/Plain", ...written].join(separator));
    expect([value, [...parameters]]).toEqual(["text/plain", pairs]);
  },
);

const SPELLINGS = [
  (name) => `name*=UTF-8''${encodeURIComponent(name)}`,
  (name) => `name="=?utf-8?B?${Buffer.from(name).toString("base64")}?="`,
  (name) =>
    `name="${Buffer.from(name.replace(/["\r\n]/g, encodeURIComponent).replaceAll("\\", "\\\\")).toString("latin1")}"`,
];
fuzz("a part's name is the same in each client's spelling", [anyText, fc.constantFrom(...SPELLINGS)], (name, spell) =>
  expect(headOf({ "content-disposition": [`form-data; ${spell(name)}`] }).name).toBe(name),
);

const PACKERS = [
  ["GZIP", gzipSync],
  ["identity, x-gzip", gzipSync],
  ["deflate", deflateSync],
  ["deflate", deflateRawSync],
  [" br", brotliCompressSync],
];
fuzz(
  "a compressed body comes back up to its limit, and is a 413 past it",
  [fc.constantFrom(...PACKERS), fc.uint8Array({ minLength: 1, maxLength: 60 }), fc.nat(400), fc.constantFrom(-1, 0)],
  async ([header, pack], bytes, repeats, room) => {
    const content = Buffer.alloc(bytes.length * (repeats + 1), bytes);
    const read = await inflate(pack(content), codingOf(header), limitOf(content.length + room)).catch(asStatus);
    expect(room < 0 ? read : content.equals(read)).toBe(room < 0 ? 413 : true);
  },
  150,
);

fuzz(
  "damaged gzip is a 400 whenever zlib refuses it",
  mangled([gzipSync("packed ".repeat(20)).toString("latin1")], [..."\0\x1f\x8b\xff"]),
  async (text) => {
    const content = Buffer.from(text, "latin1");
    const expected = await (async () => gunzipSync(content))().catch(() => 400);
    expect(await inflate(content, "gzip", limitOf(2 ** 20)).catch(asStatus)).toEqual(expected);
  },
  200,
);

/** Files stay in memory. */
function readForm(chunks, type = "multipart/form-data; boundary=b") {
  const writes = [];
  const uploads = {
    signal: new AbortController().signal,
    received: () => Promise.all(writes),
    receive(content, name) {
      const file = new UploadedFile("id", name);
      writes.push(content.toArray().then((all) => Object.assign(file, { bytes: [...Buffer.concat(all)] })));
      return file;
    },
  };
  const limits = multipartLimits(undefined, limitOf(2 ** 20));
  return readMultipart(Readable.from(chunks), { type, limits, uploads }).catch(asStatus);
}

const content = soup(["\r\n", "--", "\r\n--", "\r\n\r\n", "-", "a"], 8).map((text) => text.toWellFormed());
// Brackets nest, and a backslash is a path's or an escape.
const plainName = anyText.map((text) => `a${text.replace(/[[\]\\/\r\n]/g, "")}`);
fuzz(
  "a form that Node writes is read as it was, however it is cut into chunks",
  [fc.uniqueArray(fc.tuple(plainName, content, fc.option(plainName)), { selector: ([name]) => name }), cuts],
  async (parts, sizes) => {
    const form = new FormData();
    for (const [name, text, file] of parts) form.append(name, file ? new File([text], file) : text);
    const sent = new Response(form);
    const read = await readForm(
      chunked(Buffer.from(await sent.arrayBuffer()), sizes),
      sent.headers.get("content-type"),
    );
    expect(
      Object.entries(read).map(([name, value]) => [name, value.bytes ? [value.name, value.bytes] : value]),
    ).toEqual(
      parts.map(([name, text, file]) => [
        name,
        file ? [file, [...Buffer.from(text)]] : text.replace(/\r\n|\r|\n/g, "\r\n"),
      ]),
    );
  },
  200,
);

const field = (name, value) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`;
fuzz(
  "a damaged form has one outcome, however it is cut into chunks",
  [
    mangled(
      [`${field("a", "1")}${field("b", "")}${field('c"; filename="c', "3")}--b--\r\n`],
      ["\r\n", "--b", "\r\n--b", ...'-":;'],
    ),
    cuts,
  ],
  async (text, sizes) => {
    const body = Buffer.from(text);
    expect(await readForm(chunked(body, sizes))).toEqual(await readForm([body]));
  },
);

fuzz(
  "a part whose headers run into the boundary is refused, wherever it is",
  [fc.nat(2), fc.nat(2), fc.constantFrom("", "\r\n", "\r\nvalue", "\n\nvalue"), cuts],
  async (before, after, end, sizes) => {
    const cutOff = `--b\r\nContent-Disposition: form-data; name="lost"${end}\r\n`;
    const body = `${field("a[]", "1").repeat(before)}${cutOff}${field("b[]", "2").repeat(after)}--b--\r\n`;
    expect(await readForm(chunked(Buffer.from(body), sizes))).toBe(400);
  },
  100,
);

fuzz(
  "a form with no fields is read, as browsers and .NET write it",
  [fc.constantFrom("--b--\r\n", "--b\r\n\r\n--b--\r\n"), cuts],
  async (body, sizes) => expect(await readForm(chunked(Buffer.from(body), sizes))).toEqual({}),
  30,
);

test("a part's headers may have 64KB, and are refused rather than cut short past that", async () => {
  const named = (length) => readForm([Buffer.from(`${field("a".repeat(length), "1")}--b--`)]);
  const most = 64 * 1024 - 'content-dispositionform-data; name=""'.length;
  expect(Object.keys(await named(most))[0]).toHaveLength(most);
  expect([await named(most + 1), await named(100_000)]).toEqual([400, 400]);
});

const mac = (key, head, body, encoding) => createHmac("sha256", key).update(head).update(body).digest(encoding);
const SECRET = "whsec_c2VjcmV0";
/** Each as its sender documents it. `others` are the signatures of other secrets and versions. */
const SENDERS = {
  stripe: (time, body, others) => ({
    "stripe-signature": [
      `t=${time}`,
      ...others.flatMap((other) => [`v1=${other}`, `v0=${other}`]),
      `v1=${mac(SECRET, `${time}.`, body, "hex")}`,
    ].join(),
  }),
  slack: (time, body) => ({
    "x-slack-request-timestamp": `${time}`,
    "x-slack-signature": `v0=${mac(SECRET, `v0:${time}:`, body, "hex")}`,
  }),
  github: (_time, body) => ({ "x-hub-signature-256": `sha256=${mac(SECRET, "", body, "hex")}` }),
  standard: (time, body, others) => ({
    "webhook-id": "msg_1",
    "webhook-timestamp": `${time}`,
    "webhook-signature": [
      ...others.flatMap((other) => [`v1,${other}`, `v1a,${other}`]),
      `v1,${mac("secret", `msg_1.${time}.`, body, "base64")}`,
    ].join(" "),
  }),
};
fuzz(
  "a webhook's signature is found among others, and holds for only its own body",
  [fc.constantFrom(...Object.keys(SENDERS)), fc.nat(), fc.uint8Array(), fc.array(soup([..."=, ", "t=", "v1"], 4))],
  (name, time, body, others) => {
    const scheme = schemeOf({ scheme: name });
    const headers = SENDERS[name](time, body, others);
    const { signatures, ...envelope } = scheme.read((header) => headers[header]);
    expect(signatures).toContain(scheme.sign(SECRET, envelope, body));
    expect(signatures).not.toContain(scheme.sign(SECRET, envelope, Buffer.from([...body, 0])));
  },
);

fuzz(
  "tidying a path changes nothing that it decodes to, and is done at once",
  fc.array(fc.constantFrom("/", "a", ".", "%61", "%2f", "%2E", "%25", "%c3%a9", "61", "%3f")),
  (pieces) => {
    const path = `/${pieces.join("")}`;
    const tidy = pathOf(`http://host${path}?a=%`);
    expect([tidy.split("/").map(decodeURIComponent), pathOf(tidy)]).toEqual([
      path.split("/").map(decodeURIComponent),
      tidy,
    ]);
  },
);

fuzz(
  "an address has one spelling, whatever a proxy wrote",
  [fc.ipV4(), fc.ipV6(), fc.nat(65535)],
  (four, six, port) => {
    for (const written of [`${four}:${port}`, `"${four}"`, `::ffff:${four}`, `[::FFFF:${four}]:${port}`])
      expect(plainAddress(written)).toBe(four);
    for (const written of [six.toUpperCase(), `"[${six}]:${port}"`, new URL(`http://[${six}]`).hostname])
      expect(plainAddress(written)).toBe(plainAddress(six));
  },
);

test("a boundary may have 250 characters", async () => {
  const read = (boundary) =>
    readForm(
      [Buffer.from(`${field("a", "1")}--b--`.replaceAll("--b", `--${boundary}`))],
      `multipart/form-data; boundary=${boundary}`,
    );
  expect([await read("b".repeat(250)), await read("b".repeat(251))]).toEqual([{ a: "1" }, 400]);
});
