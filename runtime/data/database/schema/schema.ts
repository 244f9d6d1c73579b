import type { Dialect } from "../driver.ts";
import type { Definition } from "./definitions.ts";
import { postgresSchemaOf } from "./postgres-schema.ts";
import { sqliteSchemaOf } from "./sqlite-schema.ts";
import type { Schema } from "./tables.ts";

/** The tables that these statements leave, found without a server. */
export const schemaOf = (definitions: readonly Definition[], dialect: Dialect): Schema =>
  dialect === "sqlite" ? sqliteSchemaOf(definitions) : postgresSchemaOf(definitions);
