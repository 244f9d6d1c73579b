import { type OddSpace, oddSpaceIn } from "../../../base/config/odd-spaces.ts";
import type { Dialect } from "../driver.ts";
import { tokensOf } from "../statements.ts";

/** The first that is outside strings, quoted names and comments. The database takes it for part of a word. */
export function oddSpaceInSql(script: string, dialect: Dialect): OddSpace | undefined {
  if (!oddSpaceIn(script)) return undefined;
  for (const { text, offset } of tokensOf(script, dialect)) {
    const odd = /^(?:e?'|["`[$])/.test(text) ? undefined : oddSpaceIn(text);
    // Lower case may have made the token longer.
    if (odd) return { ...odd, index: script.indexOf(text.charAt(odd.index), offset) };
  }
  return undefined;
}
