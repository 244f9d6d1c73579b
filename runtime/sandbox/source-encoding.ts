import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import type { Inspection } from "../base/config/inspection.ts";
import { encodingOf } from "../base/config/text-file.ts";
import { type Bundle, ownSourcesOf } from "./bundle.ts";

/** What the bundler makes of a byte that is not UTF-8. Comments are gone by then, and do no harm. */
const REPLACED = /\\uFFFD|\uFFFD/;
const OUTSIDE_COMMENT = /^(?![ \t]*(?:\/\/|\/?\*))[^\n\uFFFD]*(?=\uFFFD)/m;

function contentOf(root: string, name: string): Buffer | undefined {
  const path = resolve(root, name);
  return statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path) : undefined;
}

export function isUtf16(root: string, name: string): boolean {
  const content = contentOf(root, name);
  return content !== undefined && content.length > 1 && encodingOf(content) !== "utf-8";
}

export function warnOfLegacyEncodings(inspection: Inspection, bundles: readonly Bundle[]): void {
  for (const name of ownSourcesOf(bundles.filter(({ code }) => REPLACED.test(code))).map(decodeURIComponent)) {
    const content = name.endsWith(".wasm") ? undefined : contentOf(inspection.settings.root, name);
    if (!content || isUtf8(content)) continue;
    const text = content.toString();
    const before = OUTSIDE_COMMENT.exec(text);
    if (!before) continue;
    const offset = before.index + before[0].length;
    inspection.warnAt(
      { file: { name, text }, offset, length: 1 },
      "this character is not valid UTF-8, and is lost: the file seems to be in a legacy encoding such as Windows-1252",
      "Save the file as UTF-8.",
    );
  }
}
