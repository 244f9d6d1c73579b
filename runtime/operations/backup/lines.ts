// The store's part of a backup: one item to a line, as JSON.
import { createReadStream, existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import { UserError } from "../../base/config/problem.ts";
import type { Item } from "../../data/store/transfer.ts";

/** With its line end, this is V8's longest string. So no release has written a longer line, and none could read one. */
export const MAX_LINE = 536_870_887;

const SCAN_BYTES = 2 ** 19;

export const TOO_LONG = `longer than the limit of ${MAX_LINE.toLocaleString("en")} characters`;

export function lineOf(item: Item): string {
  try {
    return `${JSON.stringify(item)}\n`;
  } catch (error) {
    if (!(error instanceof RangeError) || item.kind !== "log") throw error;
    // The limits on every other kind of item keep it far below this.
    throw new UserError(
      `the history ${item.name} would be a line of the backup that is ${TOO_LONG}`,
      "Lower the channel's history, or wait until its messages have expired.",
    );
  }
}

/** The number of the first line that has more than `most` characters. It keeps no line in memory. */
export async function firstLongLine(path: string, most = MAX_LINE): Promise<number | undefined> {
  if (!existsSync(path) || (await stat(path)).size <= most) return undefined;
  let line = 1;
  let length = 0;
  for await (const chunk of createReadStream(path, { encoding: "utf8", highWaterMark: Math.min(most, SCAN_BYTES) })) {
    const pieces: string[] = chunk.split("\n");
    for (const [index, piece] of pieces.entries()) {
      if (index > 0) line++;
      length = (index > 0 ? 0 : length) + piece.length;
      if (length > most) return line;
    }
  }
  return undefined;
}

/** Split by hand, as readline also ends a line at U+2028, which JSON leaves as it is. */
export async function* itemsIn(path: string): AsyncGenerator<Item> {
  if (!existsSync(path)) return;
  let rest = "";
  for await (const chunk of createReadStream(path, "utf8")) {
    const lines: string[] = chunk.split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    for (const line of lines) yield JSON.parse(line);
  }
  if (rest) yield JSON.parse(rest);
}
