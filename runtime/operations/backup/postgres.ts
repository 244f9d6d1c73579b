// The app's PostgreSQL database, outside the limits that handlers have.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import type pg from "pg";
import { UserError } from "../../base/config/problem.ts";
import { CannotConnect } from "../../data/database/driver.ts";
import { Dialer } from "../../data/database/postgres/dialer.ts";
import { parsePostgresUrl } from "../../data/database/postgres/url.ts";
import { SCHEMA_PREFIX } from "../../data/store/postgres/schema.ts";

const LIBPQ_PARAMETERS =
  /^(?:ssl(?:mode|cert|key|rootcert)|hostaddr|options|connect_timeout|channel_binding|target_session_attrs)$/;

export async function withClient<T>(url: string, work: (client: pg.ClientBase) => Promise<T>): Promise<T> {
  const dialer = new Dialer(url, { max: 1 });
  try {
    const client = await dialer.connect();
    return await work(client).finally(() => client.release(true));
  } catch (error) {
    if (!(error instanceof CannotConnect)) throw error;
    throw new UserError(`the database cannot be opened: ${error.message}`, error.fix);
  } finally {
    await dialer.end();
  }
}

export interface Table {
  readonly name: string;
  /** Qualified and quoted. */
  readonly sql: string;
  /** It is what its bare name finds. */
  readonly isVisible: boolean;
}

/** Without those of the system, of extensions and of stores. */
export async function tablesIn(client: pg.ClientBase): Promise<Table[]> {
  const { rows } = await client.query<Table>(
    `select relname as name, format('%I.%I', nspname, relname) as sql, pg_table_is_visible(class.oid) as "isVisible"
     from pg_class class join pg_namespace space on space.oid = relnamespace
     where relkind in ('r', 'p') and not relispartition and nspname !~ $1
       and not exists (select from pg_depend where objid = class.oid and deptype = 'e')
     order by 2`,
    [`^(pg_|information_schema$|${SCHEMA_PREFIX})`],
  );
  return rows;
}

/** The password goes in the environment, where other users cannot list it. */
export async function runTool(tool: "pg_dump" | "pg_restore", url: string, args: readonly string[]): Promise<void> {
  const { user, password, database, addresses, parameters } = parsePostgresUrl(url);
  const settings = new Map([...parameters].filter(([name]) => LIBPQ_PARAMETERS.test(name)));
  if (settings.get("sslmode") === "no-verify") settings.set("sslmode", "require");
  settings.set("user", user).set("dbname", database);
  for (const part of ["host", "port"] as const) settings.set(part, addresses.map((each) => each[part]).join());
  const connection = [...settings].flatMap(([name, value]) =>
    value ? `${name}='${value.replace(/['\\]/g, "\\$&")}'` : [],
  );
  const env = { ...process.env, ...(password && { PGPASSWORD: password }) };
  await promisify(execFile)(tool, ["--no-password", `--dbname=${connection.join(" ")}`, ...args], { env }).catch(
    ({ code, stderr }: { code: unknown; stderr: string }) => {
      throw new UserError(
        code === "ENOENT" ? `${tool} is not installed` : `${tool} failed: ${stderr.trim()}`,
        "It needs PostgreSQL's client programs on the PATH, of the server's version or a later one.",
      );
    },
  );
}
