import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/project.ts";
import { readPage } from "./markdown.ts";

const sources = ["runtime", "cli"].flatMap((folder) =>
  readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => readFileSync(join(ROOT, folder, name), "utf8")),
);

const headings = [...readPage("docs/troubleshooting.md").matchAll(/^### (.*)/gm)].map(([, heading]) => heading);

/** A heading is a message in backticks, with `…` for each part that varies. */
const fixedPartsOf = (heading) => heading.replace(/^`+ ?| ?`+$/g, "").split("…");

function hasInOrder(line, parts) {
  let from = 0;
  for (const part of parts) {
    const index = line.indexOf(part, from);
    if (index === -1) return false;
    from = index + part.length;
  }
  return true;
}

const lines = sources.flatMap((source) => source.split("\n"));

test("docs/troubleshooting.md quotes messages", () => {
  expect(headings).not.toEqual([]);
});

test.each(headings)("the source still has the message %s", (heading) => {
  const parts = fixedPartsOf(heading);
  expect(lines.some((line) => hasInOrder(line, parts))).toBe(true);
});
