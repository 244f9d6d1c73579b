import { NonRetryable } from "../../base/errors/errors.ts";
import type { GuestCall } from "../../sandbox/guest/call.ts";
import { loggerFor } from "../../sandbox/guest/log.ts";

const MAX_DEPTH = 1000;
const MAX_NAMED = 5;
const BOXES = ["Number", "String", "Boolean"];

/** What JSON would empty or turn into null. A value with `toJSON`, such as a Date, says itself what it becomes. */
function lossOf(value: unknown): string | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? undefined : `${value}, which is stored as null`;
  if (typeof value === "function" || typeof value === "symbol") return `a ${typeof value}, which is not stored`;
  if (typeof value !== "object" || value === null || Array.isArray(value)) return undefined;
  if (value instanceof Date && Number.isNaN(value.getTime())) return "an invalid Date, which is stored as null";
  const kind = Object.prototype.toString.call(value).slice(8, -1);
  if (kind === "Object" || BOXES.includes(kind) || "toJSON" in value) return undefined;
  const isEmptied = kind === "Error" || ArrayBuffer.isView(value) || Object.keys(value).length === 0;
  return isEmptied ? `${/^[AEIO]/.test(kind) ? "an" : "a"} ${kind}, which JSON cannot hold` : undefined;
}

function collectLosses(value: unknown, path: (string | number)[], losses: string[]): void {
  const loss = lossOf(value);
  if (loss) losses.push(`${path.join(".")} is ${loss}`);
  if (loss || typeof value !== "object" || value === null || "toJSON" in value || path.length > MAX_DEPTH) return;
  for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
    if (losses.length === MAX_NAMED) return;
    path.push(key);
    collectLosses((value as Record<string | number, unknown>)[key], path, losses);
    path.pop();
  }
}

/** The JSON of what a job or a step has returned. Its work is done, so an output that cannot be stored is not retried. */
export function outputJson(call: GuestCall, output: unknown, toJson: (value: unknown) => string): string {
  let json: string;
  try {
    json = toJson(output);
  } catch (error) {
    throw new NonRetryable(`The output cannot be stored. ${(error as Error)?.message}`);
  }
  if (output === undefined) return json;
  const losses: string[] = [];
  collectLosses(output, ["output"], losses);
  if (losses.length > 0) loggerFor(call).warn(`part of the output is lost: ${losses.join("; ")}. Convert it first.`);
  return json;
}
