import fc from "fast-check";
import { expect, test } from "vitest";
import { PATIENCE_MS } from "../support/patience.ts";

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const SCALE = Number(process.env.FUZZ_RUNS ?? 1);

const inherited = () => [Object, Array, Function].flatMap(({ prototype }) => Reflect.ownKeys(prototype));

/**
 * A test that `check` holds for generated inputs. FUZZ_RUNS multiplies their number, and FUZZ_SEED changes them.
 * The `examples`, each a list of arguments that once failed, are tried first.
 */
export function fuzz(name, inputs, check, runs = 500, examples = []) {
  test(name, { timeout: 2 * PATIENCE_MS * Math.max(1, SCALE) }, async () => {
    const before = inherited();
    const property = fc.asyncProperty(...[inputs].flat(), async (...values) => void (await check(...values)));
    await fc.assert(property, { seed: SEED, numRuns: Math.ceil(runs * SCALE), examples, includeErrorInReport: true });
    expect(inherited()).toEqual(before);
  });
}

/** What `read` gives, or undefined if it refuses with an error of that class. Any other error fails the test. */
export function unlessRefused(Refusal, read) {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    expect(error.message).not.toMatch(SLIP);
    return undefined;
  }
}

/** How the engine words a bug. One that was caught and passed on as a refusal is still a bug. */
export const SLIP =
  /Cannot read prop|Cannot convert|is not a function|is not iterable|call stack|URI malformed|Invalid \w+ length/;

export const INHERITED_NAMES = ["__proto__", "constructor", "prototype", "toString", "valueOf", "length"];
const AWKWARD = [
  ...INHERITED_NAMES,
  ..." \t\n\r\0\\%é😀\u00a0\u2028\ufeff",
  "\ud83d",
  "0",
  "-1",
  "1e999",
  "9".repeat(20),
];

const piece = (tokens) =>
  fc.oneof(
    { weight: 12, arbitrary: fc.constantFrom(...tokens) },
    { weight: 2, arbitrary: fc.constantFrom(...AWKWARD) },
    { weight: 1, arbitrary: fc.string({ maxLength: 3 }) },
  );

/** Text made of a grammar's own tokens, which gets further into a parser than random characters do. */
export const soup = (tokens, maxLength = 25) =>
  fc.array(piece(tokens), { maxLength, size: "max" }).map((parts) => parts.join(""));

/** A good sample with a few parts cut out or put in. */
export const mangled = (samples, tokens) =>
  fc
    .tuple(
      fc.constantFrom(...samples),
      fc.array(fc.tuple(fc.noBias(fc.nat(9999)), fc.nat(4), fc.option(piece(tokens), { nil: "" })), { maxLength: 3 }),
    )
    .map(([sample, edits]) =>
      edits.reduce((text, [place, cut, added]) => {
        const at = place % (text.length + 1);
        return text.slice(0, at) + added + text.slice(at + cut);
      }, sample),
    );

export const textLike = (samples, tokens) => fc.oneof(mangled(samples, tokens), soup(tokens));

export const anyText = fc
  .oneof(fc.string({ unit: "binary" }), fc.string(), soup([..."\"'`#&=<>[]{}:,+$a"], 6))
  .map((text) => text.toWellFormed());
export const anyKey = fc.oneof(fc.constantFrom(...INHERITED_NAMES, "a", "b"), anyText);

/** Lists and plain objects around `leaf`. */
export const nested = (leaf, key = anyKey, minLength = 0) =>
  fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      leaf,
      fc.array(tie("value"), { minLength, maxLength: 3 }),
      fc.array(fc.tuple(key, tie("value")), { minLength, maxLength: 3 }).map(Object.fromEntries),
    ),
  })).value;

export const anyJson = nested(fc.oneof(anyText, fc.integer(), fc.constantFrom(null, true, false, 0.5, 1e300)));

/** For comparing data in which `constructor` and `__proto__` may be ordinary fields. */
export const canonical = (data) =>
  JSON.stringify(data, (_key, value) =>
    value && typeof value === "object" && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value,
  );

/** The sizes in which bytes arrive, for `chunked`. */
export const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

export function chunked(bytes, sizes) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length)
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]));
  return chunks;
}
