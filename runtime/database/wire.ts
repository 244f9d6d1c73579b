/** A value of SQL's as JSON. Only bytes and integers beyond 2^53 need a tag. */
export type Cell = string | number | boolean | null | { base64: string } | { integer: string };

export interface WireResult {
  columns: readonly string[];
  rows: Cell[][];
  changes: number;
  lastInsertRowid: number;
}
