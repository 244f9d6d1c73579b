import { diffArrays } from "diff";
import type { Patch } from "./protocol.ts";

/** Past this many changed tags a diff takes longer than sending the markup does. */
const MAX_EDITS = 600;
const DIFF_MS = 50;

const tagsOf = (markup: string): string[] => markup.split(/(?=<)/);

function middlePatch(before: string, after: string): Patch {
  const changes =
    before && after
      ? diffArrays(tagsOf(before), tagsOf(after), { maxEditLength: MAX_EDITS, timeout: DIFF_MS })
      : undefined;
  if (!changes) return [-before.length, after];
  return changes.map(({ added, removed, value }) => {
    const text = value.join("");
    return added ? text : removed ? -text.length : text.length;
  });
}

export function patchBetween(before: string, after: string): Patch {
  const shorter = Math.min(before.length, after.length);
  let [start, end] = [0, 0];
  while (start < shorter && before.charCodeAt(start) === after.charCodeAt(start)) start++;
  while (
    end < shorter - start &&
    before.charCodeAt(before.length - 1 - end) === after.charCodeAt(after.length - 1 - end)
  )
    end++;
  const middle = middlePatch(before.slice(start, before.length - end), after.slice(start, after.length - end));
  return [start, ...middle, end].filter(Boolean);
}
