// Text that is pasted from a web page or a chat has spaces that look ordinary, or cannot be seen at all.
const ODD_SPACE = /[\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff]/;

export interface OddSpace {
  readonly index: number;
  /** Such as "a no-break space (U+00A0)". */
  readonly name: string;
}

export const ODD_SPACE_FIX = "Delete it, and type an ordinary space if one belongs there.";

function kindOf(character: string): string {
  if (/[\u00a0\u2007\u202f]/.test(character)) return "a no-break space";
  return /[\u200b\u2060\ufeff]/.test(character) ? "a zero-width space" : "a typographic space";
}

export function oddSpaceIn(text: string): OddSpace | undefined {
  const found = ODD_SPACE.exec(text);
  if (!found) return undefined;
  const code = found[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  return { index: found.index, name: `${kindOf(found[0])} (U+${code})` };
}
