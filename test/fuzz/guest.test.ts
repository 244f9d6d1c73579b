// The guest's zlib and structuredClone, against Node's.
import { isDeepStrictEqual } from "node:util";
import usual from "node:zlib";
import fc from "fast-check";
import { expect, vi } from "vitest";
import { zlib } from "../../runtime/sandbox/guest/node/zlib.ts";
import { structuredClone as guestClone } from "../../runtime/sandbox/guest/web/structured-clone.ts";
import { anyKey, anyText, chunked, cuts, fuzz } from "./fuzz.ts";

// An isolate asks the host for these.
vi.mock("../../runtime/sandbox/guest/library.ts", async () => {
  const libraries = {
    deflate: await import("../../runtime/sandbox/guest/libraries/deflate.ts"),
    "node-buffer": { Buffer },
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
