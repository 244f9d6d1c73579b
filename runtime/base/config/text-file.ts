import { readFileSync, statSync } from "node:fs";
import { type Place, type Problem, problemAt, type SourceFile, startOf } from "./problem.ts";
import { bytes } from "./units.ts";

const MAX_FILE_SIZE = "2MB";

export interface TextFile extends SourceFile {
  /** The bytes were not all valid text; each bad one stands as U+FFFD. */
  readonly lossy: boolean;
}

export function encodingOf(content: Uint8Array): string {
  const [first, second] = content;
  if (first === 0xff && second === 0xfe) return "utf-16le";
  if (first === 0xfe && second === 0xff) return "utf-16be";
  // Without a byte-order mark, UTF-16 shows in the zero half of its first, ASCII, character.
  if (first !== 0 && second === 0) return "utf-16le";
  if (first === 0 && second !== 0) return "utf-16be";
  return "utf-8";
}

function decode(content: Uint8Array): { text: string; lossy: boolean } {
  const encoding = encodingOf(content);
  try {
    return { text: new TextDecoder(encoding, { fatal: true }).decode(content), lossy: false };
  } catch {
    return { text: new TextDecoder(encoding).decode(content), lossy: true };
  }
}

/** Reads a file however an editor saved it: UTF-8 or UTF-16, with or without a mark, with any line ends. */
export function readTextFile(
  path: string,
  name: string,
  problems: Problem[],
  { keepsLineEnds = false } = {},
): TextFile | undefined {
  const refuse = (message: string, fix: string): undefined => {
    problems.push(problemAt(startOf({ name, text: "" }), message, fix));
  };
  let content: Uint8Array;
  try {
    const stats = statSync(path);
    if (!stats.isFile()) return refuse(`${name} is not a file`, "Put a text file in its place.");
    if (stats.size > bytes(MAX_FILE_SIZE)) {
      return refuse(`the file is larger than the limit of ${MAX_FILE_SIZE}`, "Split it into smaller files.");
    }
    content = readFileSync(path);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return refuse(`the file cannot be read (${code})`, "Check that it exists and that this user may read it.");
  }
  const { text, lossy } = decode(content);
  if (text.includes("\0")) return refuse("the file is not UTF-8 or UTF-16 text", "Save it as UTF-8.");
  const unmarked = text.replace(/^\uFEFF+/, "");
  return { name, lossy, text: unmarked.replace(/\r+\n|\r/g, (end) => (keepsLineEnds && end !== "\r" ? "\r\n" : "\n")) };
}

/** Bad bytes do no harm in a comment. In a value they could be any of several letters, so they are refused. */
export function checkEncoding(file: TextFile, place: Place, problems: Problem[]): void {
  const index = file.lossy ? file.text.slice(place.offset, place.offset + place.length).indexOf("\uFFFD") : -1;
  if (index === -1) return;
  problems.push(
    problemAt(
      { file, offset: place.offset + index, length: 1 },
      "this character is not valid UTF-8: the file seems to be in a legacy encoding such as Windows-1252",
      "Save the file as UTF-8.",
    ),
  );
}
