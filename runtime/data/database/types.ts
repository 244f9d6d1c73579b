import type { Declarations } from "../../feature-kit/declarations.ts";
import { dialectOf } from "./driver.ts";
import { readMigrationsQuietly } from "./migration-files.ts";
import { definitionsOf } from "./schema/definitions.ts";
import { schemaOf } from "./schema/schema.ts";
import type { Schema } from "./schema/tables.ts";
import { decodingOf } from "./sqlite/values.ts";

const POSTGRES_NUMBERS = /^(?:(?:small|big)?(?:int|serial)[248]?|integer|real|double|float[48]?)$/;
const BYTES = "globalThis.Uint8Array";
const JSON_VALUE = "any";

/** By SQLite's rules of affinity, and by what is stored under the usual names that those make numeric. */
function sqliteType(type: string, decode: boolean): string {
  const decoding = decodingOf(type);
  if (decoding === "boolean") return decode ? "boolean" : "number";
  if (decoding && !decode) return "string";
  if (decoding) return type.endsWith("]") ? `(${sqliteType(type.replace(/\s*\[\d*\]$/, ""), decode)})[]` : JSON_VALUE;
  if (type.includes("int")) return "number";
  if (/char|clob|text|date|time|uuid/.test(type)) return "string";
  if (/blob|bytea/.test(type)) return BYTES;
  return /real|floa|doub|num|dec|serial/.test(type) ? "number" : "unknown";
}

function postgresType(type: string, decode: boolean, schema: Schema): string {
  if (type.endsWith("[]")) return decode ? `(${postgresType(type.slice(0, -2), decode, schema)})[]` : "string";
  const labels = schema.enums.get(type);
  if (labels?.length) return [...new Set(labels)].map((label) => JSON.stringify(label)).join(" | ");
  if (/^jsonb?$/.test(type)) return decode ? JSON_VALUE : "string";
  if (/^bool(?:ean)?$/.test(type)) return "boolean";
  return POSTGRES_NUMBERS.test(type) ? "number" : type === "bytea" ? BYTES : "string";
}

export function databaseTypes(declarations: Declarations): void {
  const { url, decode } = declarations.config.database;
  const dialect = dialectOf(url);
  declarations.add("TypedDatabase", "dialect", JSON.stringify(dialect));
  const definitions = definitionsOf(readMigrationsQuietly(declarations), dialect);
  if (definitions.length === 0) return;
  const schema = schemaOf(definitions, dialect);
  for (const [name, table] of schema.tables) {
    const fields = [...table].map(([column, { type, isNullable }]) => {
      const value = dialect === "sqlite" ? sqliteType(type, decode) : postgresType(type, decode, schema);
      return `  ${JSON.stringify(column)}: ${value}${isNullable ? " | null" : ""};\n`;
    });
    const optional = [...table].flatMap(([column, each]) =>
      each.hasDefault || each.isNullable ? [JSON.stringify(column)] : [],
    );
    declarations.add("Tables", name, `{\n${fields.join("")}}`);
    declarations.add("OptionalColumns", name, optional.join(" | ") || "never");
  }
}
