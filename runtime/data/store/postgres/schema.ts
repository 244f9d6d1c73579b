import { readFileSync } from "node:fs";
import type pg from "pg";
import { packagePath } from "../../../base/config/package.ts";
import { UserError } from "../../../base/config/problem.ts";
import { digest } from "../../../base/json/digest.ts";
import { FORMAT_VERSION, requireKnownFormat } from "../format.ts";

export const SCHEMA_PREFIX = "appyml_";
export const LOCK_TIMEOUT_MS = 3000;

const FILES = [
  "base",
  "values",
  "messages",
  "job-moves",
  "job-add",
  "job-exchange",
  "job-commands",
  "records",
  "transfer",
];

/**
 * A queue's table is empty one minute and has a million rows the next, so no plan may rest on its size. With these, each
 * statement has one plan, by its index.
 */
const SETTINGS = [
  `lock_timeout = ${LOCK_TIMEOUT_MS}`,
  "plan_cache_mode = force_generic_plan",
  "jit = off",
  ...["seqscan", "bitmapscan", "hashjoin", "mergejoin"].map((kind) => `enable_${kind} = off`),
];

const sqlOf = (name: string): string =>
  readFileSync(packagePath(`runtime/data/store/postgres/sql/${name}.sql`), "utf8");

/** The digest keeps apart two prefixes that read the same here. */
export function schemaOf(prefix: string): string {
  const readable = prefix
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "_")
    .slice(0, 40);
  return `${SCHEMA_PREFIX}${readable}_${Buffer.from(digest(prefix), "base64url").toString("hex", 0, 4)}`;
}

function functionsOf(schema: string): string {
  const source = FILES.map(sqlOf)
    .join("\n")
    .replace(/^create function/gm, "create or replace function");
  const settings = [`search_path = ${schema}`, ...SETTINGS].map((setting) => `set ${setting}`).join(" ");
  const calls = [...source.matchAll(/function (call_\w+)\(request jsonb\)/g)];
  return [source, ...calls.map(([, name]) => `alter function ${name}(jsonb) ${settings};`)].join("\n");
}

async function requireSuitable(client: pg.ClientBase): Promise<void> {
  const { rows } = await client.query(`select current_setting('server_version_num')::integer as version,
    current_setting('server_encoding') as encoding, current_setting('default_transaction_isolation') as isolation`);
  const { version, encoding, isolation } = rows[0];
  if (version < 130_000) throw new UserError("the store needs PostgreSQL 13 or later", "Upgrade the server.");
  if (encoding !== "UTF8")
    throw new UserError(`the store's database is encoded in ${encoding}`, "Use one with the encoding UTF8.");
  if (isolation !== "read committed") {
    const fix =
      "Give the store a user of its own, and run: alter role <user> set default_transaction_isolation = 'read committed'";
    throw new UserError(`the store cannot work under the isolation level ${isolation}`, fix);
  }
}

/** The digest of the functions that the schema has. Undefined if there is no schema. */
async function installedIn(client: pg.ClientBase, schema: string): Promise<string | null | undefined> {
  const found = await client.query("select from pg_tables where schemaname = $1 and tablename = 'meta'", [schema]);
  if (found.rowCount === 0) return undefined;
  const { rows } = await client.query(`select format, functions from ${schema}.meta`);
  requireKnownFormat(rows[0].format, `in the schema ${schema}`);
  return rows[0].functions;
}

/** Makes the tables and the functions, unless they are there. With `isReadOnly` it only says whether they are. */
export async function install(client: pg.ClientBase, schema: string, isReadOnly: boolean): Promise<boolean> {
  await requireSuitable(client);
  const functions = functionsOf(schema);
  const installed = await installedIn(client, schema);
  if (installed === digest(functions) || isReadOnly) return installed !== undefined;
  await client.query(
    `begin; select pg_advisory_xact_lock(hashtext('${schema}'), 0); set local search_path = ${schema}`,
  );
  const now = await installedIn(client, schema);
  if (now === undefined) {
    // An administrator may have made it, for a user who may not.
    const made = await client.query("select from pg_namespace where nspname = $1", [schema]);
    if (made.rowCount === 0) await client.query(`create schema ${schema}`);
    await client.query(`${sqlOf("tables")} insert into meta values (${FORMAT_VERSION}, null)`);
  }
  if (now !== digest(functions)) await client.query(`${functions} update meta set functions = '${digest(functions)}'`);
  await client.query("commit");
  return true;
}
