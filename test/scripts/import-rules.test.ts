import { expect, test } from "vitest";
import { importProblems } from "../../scripts/import-rules.ts";

test("an import may point down", () => {
  const sources = { "cli/a.ts": 'import { b } from "../runtime/jobs/b.ts";', "runtime/jobs/b.ts": "" };
  expect(importProblems(sources)).toEqual([]);
});

test.each(['import type { B } from "../jobs/b.ts";', 'await import("../jobs/b.ts");', 'import "../jobs/b.ts";'])(
  "the sandbox cannot reach a feature by %s",
  (text) => {
    expect(importProblems({ "runtime/sandbox/a.ts": text, "runtime/jobs/b.ts": "" })).toEqual([
      "runtime/sandbox/a.ts imports runtime/jobs/b.ts, but jobs is above sandbox",
    ]);
  },
);

test("a cycle within a folder is printed", () => {
  const sources = { "cli/a.ts": 'export * from "./b.ts";', "cli/b.ts": 'import { a } from "./a.ts";' };
  expect(importProblems(sources)).toEqual(["a cycle: cli/a.ts → cli/b.ts → cli/a.ts"]);
});

test("a new folder must be given a place", () => {
  expect(importProblems({ "runtime/mail/a.ts": "" })).toEqual([
    "runtime/mail/a.ts: give mail its place in scripts/import-rules.ts",
  ]);
});
