import { createHash } from "node:crypto";

const sorted = (_key: string, value: unknown): unknown =>
  typeof value === "object" && value !== null && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** The same text for equal data, whatever the order of its keys. */
export const digest = (data: unknown): string =>
  createHash("sha256").update(JSON.stringify(data, sorted)).digest("base64url");

/** Enough to tell apart the versions of one declaration. */
export const shortDigest = (data: unknown): string => digest(data).slice(0, 10);
