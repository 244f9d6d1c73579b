// Behind a pooler in transaction mode, a connection to the server is ours only until the transaction ends.
import { connect } from "node:net";
import type pg from "pg";
import { SHORTEST_FLOATS, TEXT_SETTINGS } from "./values.ts";

interface Identified {
  readonly processID: number;
  readonly secretKey: number;
  readonly host: string;
  readonly port: number;
}

const CANCEL_REQUEST = 80877102;
const ANSWER_MS = 5000;
const pooled = new WeakSet<pg.ClientBase>();

export const isPooled = (client: pg.ClientBase): boolean => pooled.has(client);

export const ask = (client: pg.ClientBase, text: string): Promise<pg.QueryResult> =>
  client.query({ text, query_timeout: ANSWER_MS } as pg.QueryConfig);

/** A pooler makes up the process id that it announces. */
export async function isBehindPooler(client: pg.ClientBase): Promise<boolean> {
  const { rows } = await ask(client, "select pg_backend_pid() as id");
  return rows[0].id !== (client as unknown as Identified).processID;
}

/** pg's own option for the timeout is a start-up parameter, which PgBouncer refuses and the URL overrides. */
export async function configure(client: pg.ClientBase, statementTimeout: number): Promise<void> {
  if (await isBehindPooler(client)) pooled.add(client);
  // PgBouncer keeps the zone and the date style apart for each client. Any other setting would reach the next one.
  const lasting = `${SHORTEST_FLOATS}; set statement_timeout = ${Math.ceil(statementTimeout)}`;
  await ask(client, isPooled(client) ? TEXT_SETTINGS : `${TEXT_SETTINGS}; ${lasting}`);
}

/** Asks for the statement that `client` is running to be stopped. */
export function cancel(client: pg.ClientBase): void {
  const { processID, secretKey, host, port } = client as unknown as Identified;
  const request = Buffer.alloc(16);
  for (const [index, field] of [request.length, CANCEL_REQUEST, processID, secretKey].entries())
    request.writeInt32BE(field, index * 4);
  const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  const giveUp = (): void => void socket.destroy();
  // The other side closes it once it has passed the request on.
  socket.setTimeout(ANSWER_MS, giveUp).on("error", giveUp).unref().resume().write(request);
}
