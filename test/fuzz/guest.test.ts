// The guest's zlib, structuredClone, node:http and integrity checks, against Node's.
import { createHash } from "node:crypto";
import usualHttp from "node:http";
import { Duplex } from "node:stream";
import { isDeepStrictEqual } from "node:util";
import usual from "node:zlib";
import fc from "fast-check";
import { expect, onTestFinished, vi } from "vitest";
import { http } from "../../runtime/sandbox/guest/node/http.ts";
import { zlib } from "../../runtime/sandbox/guest/node/zlib.ts";
import { checkIntegrity } from "../../runtime/sandbox/guest/web/integrity.ts";
import { structuredClone as guestClone } from "../../runtime/sandbox/guest/web/structured-clone.ts";
import { anyKey, anyText, chunked, cuts, fuzz } from "./fuzz.ts";

// An isolate asks the host for these.
vi.mock("../../runtime/sandbox/guest/library.ts", async () => {
  const libraries = {
    deflate: await import("../../runtime/sandbox/guest/libraries/deflate.ts"),
    "node-buffer": { Buffer },
    "node-events": await import("node:events"),
    base64: { toBase64: (bytes) => Buffer.from(bytes).toString("base64") },
  };
  return { library: (name) => libraries[name] };
});
vi.mock("../../runtime/sandbox/guest/node/stream.ts", async () => ({ stream: (await import("node:stream")).default }));
vi.mock("../../runtime/sandbox/guest/node/host.ts", () => ({
  waitFor: () => ({}),
  withCallback: (run) => run,
  AS_DATA: Symbol(),
}));
vi.mock("../../runtime/sandbox/guest/web/crypto-key.ts", () => ({}));

function outcomeOf(run) {
  try {
    return run().toString("base64");
  } catch ({ code }) {
    return { code };
  }
}

const pair = fc.constantFrom(
  ["Gzip", "Gunzip"],
  ["Deflate", "Inflate"],
  ["DeflateRaw", "InflateRaw"],
  ["Gzip", "Unzip"],
  ["Deflate", "Unzip"],
);
const sync = (module, name, ...args) => module[`${name[0].toLowerCase()}${name.slice(1)}Sync`](...args);
const content = fc
  .tuple(anyText, fc.constantFrom(1, 1, 1, 50, 50, 3000))
  .map(([text, times]) => Buffer.from(text.repeat(times)));
const tuning = fc.record(
  {
    level: fc.nat(9),
    windowBits: fc.integer({ min: 8, max: 15 }),
    dictionary: anyText.map((text) => Buffer.from(text)),
  },
  { requiredKeys: [] },
);
const through = async (stream, bytes, sizes) => {
  for (const chunk of chunked(
    bytes,
    sizes.map((size) => size * Math.ceil(bytes.length / 100)),
  ))
    stream.write(chunk);
  return Buffer.concat(await stream.end().toArray());
};

fuzz(
  "zlib reads what Node's writes, and Node's reads what it writes",
  [pair, content, tuning, cuts],
  async ([pack, unpack], bytes, options, sizes) => {
    fc.pre(pack !== "Gzip" || options.windowBits !== 8);
    const reading = { dictionary: options.dictionary };
    const ours = await through(zlib[`create${pack}`](options), bytes, sizes);
    expect(sync(usual, unpack, ours, reading).equals(bytes)).toBe(true);
    const read = await through(zlib[`create${unpack}`](reading), sync(usual, pack, bytes, options), sizes);
    expect(read.equals(bytes)).toBe(true);
  },
  50,
  [[["DeflateRaw", "InflateRaw"], Buffer.from("a"), { windowBits: 8 }, [1]]],
);

fuzz(
  "zlib gives Node's verdict on data that is cut, changed or followed by more",
  [
    pair,
    anyText,
    fc.nat(12),
    fc.option(fc.nat(99)),
    fc.constantFrom("", "\0\0a", "more", "again"),
    fc.constantFrom({}, { finishFlush: 2 }, { maxOutputLength: 5 }, { windowBits: 0 }),
  ],
  ([pack, unpack], text, cut, flipped, rest, options) => {
    fc.pre(unpack !== "InflateRaw" || options.windowBits !== 0);
    const good = sync(usual, pack, text);
    const bytes = Buffer.concat([
      good.subarray(0, cut > 8 ? 8 - cut : undefined),
      rest === "again" ? good : Buffer.from(rest),
    ]);
    if (flipped !== null && flipped < bytes.length) bytes[flipped] ^= 1;
    // Which of two faults is met first depends on the size of a piece.
    const verdict = (module) => {
      const outcome = outcomeOf(() => sync(module, unpack, bytes, options));
      return options.maxOutputLength && outcome.code ? "refused" : outcome;
    };
    expect(verdict(zlib)).toEqual(verdict(usual));
  },
  300,
);

const cloneable = fc
  .anything({
    key: anyKey,
    maxDepth: 3,
    maxKeys: 3,
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withNullPrototype: true,
    withSparseArray: true,
    withTypedArray: true,
  })
  .filter((value) => isDeepStrictEqual(structuredClone(value), structuredClone(value)));
fuzz(
  "structuredClone gives what Node's does, and keeps what is shared",
  cloneable,
  (value) => {
    const whole = { value, again: [value], error: new RangeError("a", { cause: value }), pattern: /a/gu };
    whole.self = whole;
    const copy = guestClone(whole);
    expect(isDeepStrictEqual(copy, structuredClone(whole))).toBe(true);
    expect(copy.self).toBe(copy);
    expect(copy.again[0]).toBe(copy.value);
    expect(Object.is(copy.value, value)).toBe(Object(value) !== value);
  },
  300,
);

/** What Node would send, and where. Its socket is a stand-in, so nothing is connected to. */
function sentByNode(url, options) {
  return new Promise((resolve) => {
    const createConnection = ({ host, port }) =>
      new Duplex({
        read() {},
        write(chunk) {
          const [first, ...lines] = String(chunk).trim().split("\r\n");
          const [method, path] = first.split(" ");
          const headers = lines.map((line) => /^(.*?): ?(.*)/.exec(line).slice(1));
          const own = headers.filter(([name]) => !/^(?:host|connection|content-length|transfer-encoding)$/i.test(name));
          const origin = `http://${host.includes(":") ? `[${host}]` : host}:${port}`;
          resolve({ method, url: new URL(origin + path).href, headers: [...new Headers(own)] });
        },
      });
    // With no agent, Node has no port of its own to fall back on.
    const all = { ...options, defaultPort: options?.defaultPort ?? 80, createConnection };
    (url ? usualHttp.request(url, all) : usualHttp.request(all)).end();
  });
}

/** What the guest hands to `fetch`, once its callback has been given the answer. */
async function sentByGuest(url, options) {
  const fetching = vi.spyOn(globalThis, "fetch").mockImplementation(async () => new Response());
  onTestFinished(() => fetching.mockRestore());
  await new Promise((resolve, reject) => {
    const request = url ? http.request(url, options, resolve) : http.request(options, resolve);
    expect(request.listenerCount("response")).toBe(1);
    request.on("error", reject).end();
  });
  const [address, { method, headers }] = fetching.mock.lastCall;
  return { method, url: new URL(address).href, headers: [...new Headers(headers)] };
}

const oneOf = fc.constantFrom;
const requestUrl = fc
  .tuple(
    oneOf("", "ada@", "ada:p%40ss@", ":token@", "%C3%A9:@"),
    oneOf("a.example", "A.example:81", "[2001:db8::1]:81"),
    oneOf("", "/a b?c=d#e", "//a", "?a"),
  )
  .map((parts) => `http://${parts.join("")}`);
const requestOptions = fc.record(
  {
    host: oneOf("b.example", "2001:db8::2"),
    hostname: oneOf("c.example", "", null),
    port: oneOf(82, "83", "", 0, null),
    defaultPort: oneOf(84),
    path: oneOf("/b?c", "//b", "", null),
    method: oneOf("post", "DELETE", "", null),
    auth: oneOf("bob:é:x", "", null),
    headers: oneOf(
      { A: "1", a: "2" },
      { a: ["1", "2"], b: 3 },
      { Authorization: "Bearer t" },
      { cookie: ["a=1", "b=2"] },
      null,
    ),
  },
  { requiredKeys: [] },
);
fuzz(
  "a request goes where Node's would, with the same method and headers",
  fc.oneof(
    fc.tuple(requestUrl, fc.oneof(requestOptions, oneOf(undefined, null))),
    fc.tuple(fc.constant(undefined), requestOptions),
  ),
  async ([url, options]) => expect(await sentByGuest(url, options)).toEqual(await sentByNode(url, options)),
  300,
);

fuzz(
  "headers in a list are sent as Node sends them",
  [fc.array(fc.tuple(oneOf("a", "A", "b"), oneOf("1", "2"))), fc.boolean()],
  async (pairs, isFlat) => {
    const options = { host: "a.example", headers: isFlat ? pairs.flat() : pairs };
    expect(await sentByGuest(undefined, options)).toEqual(await sentByNode(undefined, options));
  },
  50,
);

fuzz(
  "a host or a port cannot turn into another part of the address",
  [oneOf("hostname", "port"), oneOf(..."@/\\?#")],
  (option, mark) =>
    expect(() => http.request({ host: "a.example", [option]: `80${mark}b.example` })).toThrow("not a valid"),
  30,
);

const hash = fc.record({
  name: oneOf("sha256", "sha384", "sha512", "SHA256", "Sha512", "md5"),
  isRight: fc.boolean(),
  encoding: oneOf("base64", "base64url"),
  option: oneOf("", "?a"),
});
fuzz(
  "a body passes if one of the strongest hashes is its own",
  [fc.uint8Array(), fc.array(hash, { maxLength: 4 }), oneOf(" ", "\t", " \n ")],
  async (bytes, hashes, space) => {
    const written = hashes.map(({ name, isRight, encoding, option }) => {
      const digest = createHash(name)
        .update(isRight ? bytes : "another body")
        .digest(encoding);
      return `${name}-${digest}${option}`;
    });
    const bitsOf = ({ name }) => (name === "md5" ? 0 : Number(name.slice(3)));
    const strongest = Math.max(0, ...hashes.map(bitsOf));
    const passes = strongest === 0 || hashes.some((each) => bitsOf(each) === strongest && each.isRight);
    const refusal = await checkIntegrity(new Response(bytes), written.join(space)).catch(({ cause }) => cause.message);
    expect(refusal).toBe(passes ? undefined : "integrity mismatch");
  },
  200,
);
