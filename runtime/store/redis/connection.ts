import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import type { Logger } from "pino";
import { packagePath } from "../../config/package.ts";
import { UserError } from "../../config/problem.ts";
import { ServiceUnavailable } from "../../errors/errors.ts";
import { FORMAT_VERSION, requireKnownFormat } from "../format.ts";
import { type Client, COMMAND_TIMEOUT_MS, createClient, firstContact, type RedisSettings } from "./client.ts";

export interface Script {
  readonly source: string;
  readonly sha: string;
}

/** Joins files of lua/ into one script. */
export function script(...names: string[]): Script {
  const source = ["prelude", ...names]
    .map((name) => readFileSync(packagePath(`runtime/store/redis/lua/${name}.lua`), "utf8"))
    .join("\n");
  return { source, sha: createHash("sha1").update(source).digest("hex") };
}

const MISCONFIGURED = /WRONGPASS|NOAUTH|NOPERM|ERR AUTH|DB index|certificate|cluster support disabled/i;
const PASSING = /^(?:ERR )?(?:LOADING|READONLY|BUSY|OOM|MISCONF|CLUSTERDOWN|MASTERDOWN|TRYAGAIN|NOREPLICAS|LATE)\b/;

export const unavailable = (cause: string): ServiceUnavailable =>
  new ServiceUnavailable("The store is unavailable: Redis cannot be reached or is not taking writes", {
    code: "store_unavailable",
    context: { cause },
  });

/** The connection that commands go over. While Redis is away they fail at once, and it reconnects by itself. */
export class Connection {
  /** In braces, so that a cluster keeps every key on one node and a script may use any of them. */
  readonly prefix: string;
  readonly #client: Client;
  /** The store's clock less this process's steady one, once known. */
  #offset: number | undefined;
  #isDown = false;

  constructor(
    settings: RedisSettings,
    private readonly log: Logger,
  ) {
    this.prefix = `{${settings.prefix}}:`;
    this.#client = createClient(settings);
  }

  /** A Redis that is merely down does not stop the app from starting. One that refuses it does. */
  async open(): Promise<void> {
    const contact = firstContact(this.#client);
    this.#client.on("error", (error: Error) => this.#onDown(error));
    const failure = await contact;
    const cause = failure && "lastNodeError" in failure ? (failure.lastNodeError ?? failure) : failure;
    try {
      if (cause instanceof Error && MISCONFIGURED.test(cause.message)) {
        throw new UserError(`Redis refuses the connection: ${cause.message}`, "Check store.url and store.tls.");
      }
      if (!failure) await this.#greet();
    } catch (error) {
      if (error instanceof UserError) {
        this.close();
        throw error;
      }
    }
    this.#client.on("ready", () => this.#greet().catch((error: Error) => this.log.error(error.message)));
  }

  async send<T>(command: (client: Client) => Promise<T>): Promise<T> {
    try {
      return await command(this.#client);
    } catch (error) {
      const { name, message } = error as Error;
      throw name === "ReplyError" && !PASSING.test(message) ? error : unavailable(message);
    }
  }

  /** Its first argument is a deadline: a Redis that was stalled must not act on what has been reported as failed. */
  run<T>({ source, sha }: Script, args: readonly (string | number)[]): Promise<T> {
    const deadline = this.#offset === undefined ? 0 : Math.round(performance.now() + this.#offset + COMMAND_TIMEOUT_MS);
    const withScript = (first: string): (string | number)[] => [first, 1, this.prefix, deadline].concat(args);
    return this.send(async (client) => {
      try {
        return (await client.call("evalsha", withScript(sha))) as T;
      } catch (error) {
        const { message } = error as Error;
        if (message.includes("LATE")) void this.now().catch(() => undefined);
        if (!message.startsWith("NOSCRIPT")) throw error;
        return (await client.call("eval", withScript(source))) as T;
      }
    });
  }

  async now(): Promise<number> {
    // A script, so that in a cluster it is the clock of the node with our keys.
    const [seconds, microseconds] = await this.send(
      (client) => client.eval("return redis.call('TIME')", 1, this.prefix) as Promise<string[]>,
    );
    const now = Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
    this.#offset = now - performance.now();
    return now;
  }

  close(): void {
    this.#client.disconnect();
  }

  #onDown(error: Error): void {
    if (!this.#isDown) this.log.error(`Redis cannot be reached (${error.message || error.name}); trying until it can`);
    this.#isDown = true;
  }

  async #greet(): Promise<void> {
    const key = `${this.prefix}format`;
    await this.now();
    requireKnownFormat(Number(await this.send((client) => client.get(key))), `under ${this.prefix} in Redis`);
    await this.send((client) => client.set(key, FORMAT_VERSION, "NX"));
    if (this.#isDown) this.log.info("Redis can be reached again");
    this.#isDown = false;
    // Hosted services often forbid CONFIG, and some INFO too.
    const info = await this.#client.info("memory").catch(() => "");
    const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1] ?? "noeviction";
    if (policy !== "noeviction")
      this.log.warn(`Redis may evict keys (maxmemory-policy ${policy}), which loses jobs. Set it to noeviction.`);
  }
}
