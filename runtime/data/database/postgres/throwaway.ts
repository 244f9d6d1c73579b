import { randomBytes } from "node:crypto";
import { Dialer } from "./dialer.ts";
import { withDatabase } from "./url.ts";

export interface ThrowawayDatabase {
  readonly url: string;
  /** A database of its own with the same content. */
  copy(): Promise<ThrowawayDatabase>;
  drop(): Promise<void>;
}

async function runOn(server: string, statement: string): Promise<void> {
  const dialer = new Dialer(server, { max: 1 });
  try {
    const client = await dialer.connect();
    await client.query(statement).finally(() => client.release());
  } finally {
    await dialer.end();
  }
}

/** PostgreSQL copies only a database that nobody is connected to. Its users' pools connect again afterwards. */
async function copyOf(server: string, prefix: string, source: string): Promise<ThrowawayDatabase> {
  await runOn(server, `alter database ${source} allow_connections false`);
  try {
    await runOn(
      server,
      `select pg_terminate_backend(pid) from pg_stat_activity where datname = '${source}' and usename = current_user`,
    );
    return await createThrowaway(server, prefix, source);
  } finally {
    await runOn(server, `alter database ${source} allow_connections true`);
  }
}

/** A new database beside the one that `server` names. It is empty, unless it has a `template`. */
export async function createThrowaway(server: string, prefix: string, template?: string): Promise<ThrowawayDatabase> {
  const name = `${prefix}_${randomBytes(8).toString("hex")}`;
  await runOn(server, `create database ${name}${template ? ` template ${template}` : ""}`);
  let lastCopy: Promise<unknown> = Promise.resolve();
  return {
    url: withDatabase(server, name),
    copy() {
      const copy = lastCopy.then(() => copyOf(server, prefix, name));
      lastCopy = copy.catch(() => undefined);
      return copy;
    },
    drop: () => runOn(server, `drop database ${name} with (force)`),
  };
}
