import { fromBase64, isBytes, toBase64, viewOf } from "../../sandbox/guest/bytes.ts";
import type { Row, RunResult } from "./api.ts";
import type { Cell, WireResult } from "./wire.ts";

export function toCell(value: unknown): Cell {
  if (value === undefined || value === null) return null;
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "bigint") return { integer: String(value) };
  if (typeof value === "number" && Number.isFinite(value)) return value;
  if (value instanceof Date) return value.toISOString();
  if (isBytes(value)) return { base64: toBase64(viewOf(value)) };
  // Whether it is JSON or a PostgreSQL array depends on where it goes.
  if (Array.isArray(value)) return { json: JSON.stringify(value) };
  if (Object.prototype.toString.call(value) === "[object Object]") return JSON.stringify(value);
  throw new TypeError(
    `${value instanceof Promise ? "A promise (await it first)" : String(value)} cannot be a value in SQL`,
  );
}

export function fromCell(cell: Cell | undefined): unknown {
  if (typeof cell !== "object" || cell === null) return cell;
  if (Array.isArray(cell)) return cell.map(fromCell);
  if ("json" in cell) return JSON.parse(cell.json);
  if ("real" in cell) return Number(cell.real);
  return "integer" in cell ? BigInt(cell.integer) : fromBase64(cell.base64);
}

export function rowsOf({ columns, rows }: WireResult): Row[] {
  // Every row begins as a copy, so that all have one shape, and a column named __proto__ is a field like any other.
  const blank =
    rows.length > 1 || columns.includes("__proto__")
      ? Object.fromEntries(columns.map((column) => [column, null]))
      : undefined;
  return rows.map((cells) => {
    const row: Record<string, unknown> = { ...blank };
    for (let index = 0; index < columns.length; index++) row[columns[index] as string] = fromCell(cells[index]);
    return row;
  });
}

export const firstRowOf = (result: WireResult): Row => rowsOf(result)[0];

export const countsOf = ({ changes, lastInsertRowid }: WireResult): RunResult => ({
  changes,
  lastInsertRowid: fromCell(lastInsertRowid) as number | bigint,
});
