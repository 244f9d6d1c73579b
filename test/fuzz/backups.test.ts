// What a restore reads, and what a copy makes of SQLite's values.
import { constants } from "node:buffer";
import { truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { converted, isRounded } from "../../runtime/operations/backup/conversion.ts";
import { firstLongLine, itemsIn, MAX_LINE } from "../../runtime/operations/backup/lines.ts";
import { readManifest } from "../../runtime/operations/backup/manifest.ts";
import { project } from "../support/fixtures.ts";
import { anyText, fuzz } from "./fuzz.ts";

const as = (type, value) => converted(value, { name: "a", type, scale: null });
const CHUNK_BYTES = 65_536;

let path;
fuzz(
  "every item of a backup is read, wherever a chunk ends",
  [fc.array(anyText, { maxLength: 4 }), fc.nat(80), fc.constantFrom("\n", "")],
  async (texts, short, end) => {
    path ??= join(project().dir, "store.ndjson");
    const items = [`${"a".repeat(CHUNK_BYTES - short)}😀\u2028é`, ...texts].map((value) => ({ value }));
    writeFileSync(path, items.map((item) => JSON.stringify(item)).join("\n") + end);
    expect(await Readable.from(itemsIn(path)).toArray()).toEqual(items);
  },
  30,
  [[["last"], 0, ""]],
);

let measured;
fuzz(
  "a line is measured in characters, across chunks",
  [fc.array(fc.constantFrom(0, 1, 39_999, 40_000, 40_001), { maxLength: 4 }), fc.constantFrom("a", "é", "€")],
  async (lengths, letter) => {
    measured ??= join(project().dir, "store.ndjson");
    writeFileSync(measured, lengths.map((length) => letter.repeat(length)).join("\n"));
    expect(await firstLongLine(measured, 40_000)).toBe(lengths.indexOf(40_001) + 1 || undefined);
  },
  40,
);

test("a backup is refused for a line that is longer than any that can be written", async () => {
  expect(MAX_LINE + "\n".length).toBe(constants.MAX_STRING_LENGTH);
  const { dir } = project({ "backup.json": '{ "format": 1, "checksums": {} }', "store.ndjson": "{}\n" });
  // The hole takes no room on the disk.
  truncateSync(join(dir, "store.ndjson"), "{}\n".length + MAX_LINE + 1);
  await expect(readManifest(dir)).rejects.toThrow(
    "line 2 of store.ndjson is longer than the limit of 536,870,887 characters",
  );
});

const instant = fc.integer({ min: 1e11, max: 4e12 });
fuzz(
  "a time is the same in seconds, milliseconds and Julian days",
  instant,
  (ms) => {
    for (const stored of [ms, BigInt(ms), ms / 1000, ms / 86_400_000 + 2_440_587.5])
      expect(as("timestamptz", stored)).toBe(new Date(ms).toISOString());
  },
  300,
  [[1_073_741_824_001], [1_073_741_824_004]],
);

const OFFSETS = { "+02:00": 120, "-0330": -210, " +05:45": 345, "+02": 120, "-11": -660 };
fuzz(
  "a time with an offset goes to a timestamp as UTC",
  [instant, fc.constantFrom(...Object.keys(OFFSETS)), fc.constantFrom("T", " ")],
  (ms, offset, between) => {
    const local = new Date(ms + OFFSETS[offset] * 60_000).toISOString().slice(0, -1).replace("T", between);
    expect(`${as("timestamp", local + offset)}Z`).toBe(new Date(ms).toISOString());
  },
  300,
  [[1e12, "+02", " "]],
);

fuzz(
  "a day that does not exist is left for the server to refuse",
  [fc.integer({ min: 1, max: 13 }), fc.integer({ min: 27, max: 32 })],
  (month, day) => {
    const time = `2023-${String(month).padStart(2, "0")}-${day}T12:00:00`;
    const exists = month <= 12 && day <= new Date(2023, month, 0).getDate();
    expect(as("timestamp", `${time}+00:00`)).toBe(exists ? time : `${time}+00:00`);
  },
  100,
  [[2, 30]],
);

const digits = fc.oneof(
  fc.bigInt().map(String),
  fc.nat().map((whole) => `${whole}.12345678901234567890`),
);
fuzz(
  "the numbers in an array keep every digit",
  [fc.array(digits), anyText],
  (numbers, text) => {
    expect(as("_numeric", `[${numbers}]`).map(String)).toEqual(numbers);
    const documents = numbers.map((number) => `{"a":[${number},${JSON.stringify(text)}]}`);
    for (const type of ["_jsonb", "_text"]) {
      // The driver writes an object as JSON.
      const sent = as(type, `[${documents}]`).map((each) => (typeof each === "string" ? each : JSON.stringify(each)));
      expect(sent).toEqual(documents);
    }
  },
  200,
  [[["9007199254740993"], ""]],
);

fuzz("text is the same as bytes, and bytes that are not text are refused", anyText, (text) => {
  expect([as("text", Buffer.from(text)), as("bytea", text).toString()]).toEqual([text, text]);
  expect(() => as("text", Buffer.from([...Buffer.from(text), 0xff]))).toThrow("not text");
});

fuzz("a value counts as rounded if it has more decimals than its column", fc.integer(), (thousandths) =>
  expect(isRounded(thousandths / 1000, { scale: 2 })).toBe(thousandths % 10 !== 0),
);
