/** A run of characters in a pattern. */
export interface Gap {
  /** Tests one character. */
  readonly holds: RegExp;
  readonly mayBeEmpty: boolean;
}

/** Fixed text and gaps, in order. */
export type Wildcard = readonly (string | Gap)[];

export const ANYTHING: Gap = { holds: /./s, mayBeEmpty: true };

/** Every place where a gap can end, given every place where it can start. Both lists ascend. */
function across(gap: Gap, text: string, starts: readonly number[]): number[] {
  const ends: number[] = [];
  for (const start of starts) {
    const reached = ends.at(-1) ?? -1;
    if (gap.mayBeEmpty && start > reached) ends.push(start);
    for (let at = Math.max(start, reached); at < text.length && gap.holds.test(text.charAt(at)); ) ends.push(++at);
  }
  return ends;
}

/** Reads the text once for each part. A regular expression would backtrack, and take minutes over a few gaps. */
export function fits(pattern: Wildcard, text: string): boolean {
  let places = [0];
  for (const part of pattern) {
    places =
      typeof part === "string"
        ? places.filter((at) => text.startsWith(part, at)).map((at) => at + part.length)
        : across(part, text, places);
    if (places.length === 0) return false;
  }
  return places.at(-1) === text.length;
}

export const withGaps = (texts: readonly string[], gap: Gap): Wildcard =>
  texts.flatMap((text, index) => (index === 0 ? [text] : [gap, text]));
