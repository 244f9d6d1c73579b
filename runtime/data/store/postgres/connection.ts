import pg from "pg";
import type { Logger } from "pino";
import { UserError } from "../../../base/config/problem.ts";
import { ServiceUnavailable } from "../../../base/errors/errors.ts";
import { CannotConnect } from "../../database/driver.ts";
import { Dialer } from "../../database/postgres/dialer.ts";
import { isBehindPooler } from "../../database/postgres/pooler.ts";
import { NoStore } from "../store.ts";
import { decode, encode } from "./codec.ts";
import { install, schemaOf } from "./schema.ts";

export interface PostgresSettings {
  readonly url: string;
  readonly listenUrl?: string | undefined;
  readonly prefix: string;
  readonly isReadOnly?: boolean;
}

export const CALL_TIMEOUT_MS = 10_000;
const POOL_SIZE = 6;
const DEADLOCK = "40P01";
const MAX_TRIES = 4;
/** Classes of error that pass: the connection, a lack of resources, a shutdown, a lock that was held too long, a standby. */
const PASSING = /^(?:08|53|57|58|40|55P03|25006)/;
const NETWORK =
  /ECONN|ENOTFOUND|EAI_AGAIN|UNREACH|ETIMEDOUT|EPIPE|EMFILE|timeout|terminated|starting up|shutting down|recovery|too many|not yet accepting/i;
const AS_TEXT = { getTypeParser: () => (text: string) => text } as pg.CustomTypesConfig;

const unavailable = (cause: string): ServiceUnavailable =>
  new ServiceUnavailable("The store is unavailable: PostgreSQL cannot be reached or is not taking writes", {
    code: "store_unavailable",
    context: { cause },
  });

const isPassing = (error: Error): boolean =>
  error instanceof pg.DatabaseError
    ? PASSING.test(error.code ?? "")
    : !(error instanceof CannotConnect) || NETWORK.test(error.message);

function refusal(error: Error, schema: string): UserError {
  const grant = `Let the user create schemas, or have an administrator run: create schema ${schema} authorization <user>`;
  const fix =
    error instanceof CannotConnect
      ? error.fix
      : (error as pg.DatabaseError).code === "42501"
        ? grant
        : "Check store.url.";
  return new UserError(`PostgreSQL refuses the store: ${error.message}`, fix);
}

/** Calls the functions of sql/. While PostgreSQL is away they fail at once, and the next call connects again. */
export class Connection {
  readonly schema: string;
  /** Whether a pooler is in between, which may give each transaction another session. Known after the first connection. */
  isPooled = true;
  readonly #dialer: Dialer;
  #installed: Promise<void> | undefined;
  #isDown = false;

  constructor(
    private readonly settings: PostgresSettings,
    private readonly log: Logger,
  ) {
    this.schema = schemaOf(settings.prefix);
    this.#dialer = new Dialer(settings.url, { max: POOL_SIZE, warn: (message) => log.warn(message) });
  }

  /** A PostgreSQL that is merely down does not stop the app from starting. One that refuses it does. */
  async open(): Promise<void> {
    try {
      await this.#install();
      if (!this.settings.isReadOnly) await this.withClient((client) => this.#query(client, "probe", "null"));
    } catch (error) {
      if (error instanceof UserError || error instanceof NoStore || !isPassing(error as Error)) {
        await this.close();
        throw error instanceof UserError || error instanceof NoStore ? error : refusal(error as Error, this.schema);
      }
      this.#onDown(error as Error);
    }
  }

  async call<T>(name: string, request?: unknown): Promise<T> {
    const json = encode(request);
    for (let tries = 1; ; tries++) {
      try {
        await this.#install();
        const reply = await this.withClient((client) => this.#query(client, name, json));
        if (this.#isDown) this.log.info("PostgreSQL can be reached again");
        this.#isDown = false;
        return decode<T>(reply ?? "null");
      } catch (error) {
        if ((error as pg.DatabaseError).code !== DEADLOCK || tries === MAX_TRIES)
          throw this.#translated(error as Error);
      }
    }
  }

  /** A client whose work has failed is closed, as it may be in a transaction or still waiting for an answer. */
  async withClient<T>(work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    const client = await this.connect();
    try {
      const result = await work(client);
      client.release();
      return result;
    } catch (error) {
      client.release(true);
      throw error;
    }
  }

  connect(): Promise<pg.PoolClient> {
    return this.#dialer.connect();
  }

  close(): Promise<void> {
    return this.#dialer.end();
  }

  async #query(client: pg.ClientBase, name: string, json: string): Promise<string | null> {
    const text = `select ${this.schema}.call_${name}($1)`;
    const query = { text, values: [json], rowMode: "array" as const, types: AS_TEXT, query_timeout: CALL_TIMEOUT_MS };
    return (await client.query<[string | null]>(query)).rows[0]?.[0] ?? null;
  }

  #install(): Promise<void> {
    this.#installed ??= this.withClient(async (client) => {
      this.isPooled = await isBehindPooler(client);
      if (!(await install(client, this.schema, this.settings.isReadOnly === true))) throw new NoStore();
    }).catch((error) => {
      this.#installed = undefined;
      throw error;
    });
    return this.#installed;
  }

  #translated(error: Error): Error {
    if (error instanceof pg.DatabaseError && !isPassing(error)) return error;
    this.#onDown(error);
    return unavailable(error.message);
  }

  #onDown({ message }: Error): void {
    if (!this.#isDown) this.log.error(`PostgreSQL cannot be reached (${message}); trying until it can`);
    this.#isDown = true;
  }
}
