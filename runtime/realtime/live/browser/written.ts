// Reads what a page's author writes in attributes.

const DEFAULT_DEBOUNCE_MS = 300;

/** The milliseconds of a `live-debounce`. */
export const debounceIn = (written: string): number =>
  written === "" ? DEFAULT_DEBOUNCE_MS : Number.parseFloat(written) * (/\ds$/.test(written) ? 1000 : 1);

/** What comes before `/_live/` in the path of the client's script. */
export const basePathIn = (source: string): string => /^(?:\w+:)?(?:\/\/[^/]*)?(.*)\/_live\//.exec(source)?.[1] ?? "";
