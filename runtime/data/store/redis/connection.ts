import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { Command } from "ioredis";
import type { Logger } from "pino";
import { packagePath } from "../../../base/config/package.ts";
import { UserError } from "../../../base/config/problem.ts";
import { ServiceUnavailable } from "../../../base/errors/errors.ts";
import { FORMAT_VERSION, requireKnownFormat } from "../format.ts";
import { type Client, COMMAND_TIMEOUT_MS, createClient, firstContact, type RedisSettings } from "./client.ts";
import { refusalOf } from "./refusals.ts";
import { SendWindow } from "./send-window.ts";

export interface Script {
  readonly source: string;
  readonly sha: string;
}

export type Args = (string | number)[];

/** For `takeList` in lua/prelude.lua. */
export const counted = (items: readonly (string | number)[]): Args => [items.length, ...items];

/** Joins files of lua/ into one script. Each may use what those before it define. */
export function script(...names: string[]): Script {
  const source = ["prelude", ...names]
    .map((name) => readFileSync(packagePath(`runtime/data/store/redis/lua/${name}.lua`), "utf8"))
    .join("\n");
  return { source, sha: createHash("sha1").update(source).digest("hex") };
}

const PROBE = script("probe");

/** Before version 7, an error inside a script comes after the line that it was on. */
const TRANSIENT =
  /(?:^(?:ERR )?|@user_script: ?\d+: -)(?:LOADING|READONLY|BUSY|OOM|MISCONF|CLUSTERDOWN|MASTERDOWN|TRYAGAIN|NOREPLICAS|LATE)\b/;

function troubleOf(cause: string): string {
  if (cause === "Command timed out") return `did not answer within the limit of ${COMMAND_TIMEOUT_MS / 1000}s`;
  return /\bOOM\b/.test(cause) ? "has reached its maxmemory" : "cannot be reached or is not taking writes";
}

export const unavailable = (cause: string): ServiceUnavailable =>
  new ServiceUnavailable(`The store is unavailable: Redis ${troubleOf(cause)}`, {
    code: "store_unavailable",
    context: { cause },
  });

const translated = (error: Error): Error =>
  error.name === "ReplyError" && !TRANSIENT.test(error.message) ? error : unavailable(error.message);

const SHORT_COMMAND = 20;

/** Lets the next commands of this tick go out with this one, so that Redis wakes once and answers them together. */
function shareWrite(client: Client): void {
  const stream = "stream" in client ? client.stream : undefined;
  if (!stream || stream.writableCorked) return;
  stream.cork();
  queueMicrotask(() => stream.uncork());
}

/** The connection that commands go over. While Redis is away they fail at once, and it reconnects by itself. */
export class Connection {
  /** In braces, so that a cluster keeps every key on one node and a script may use any of them. */
  readonly prefix: string;
  readonly #client: Client;
  /** The store's clock less this process's steady one, once known. */
  #offset: number | undefined;
  #isDown = false;
  readonly #window = new SendWindow();

  constructor(
    private readonly settings: RedisSettings,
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
      if (cause) throw cause;
      await this.#greet();
    } catch (error) {
      const refusal = refusalOf(error as Error);
      if (refusal) {
        this.close();
        throw refusal;
      }
    }
    this.#client.on("ready", () => this.#greet().catch((error: Error) => this.#onLateFailure(error)));
    // ioredis only reports a SELECT that fails, and goes on in database 0.
    this.#client.on(
      "error",
      (error: Error) => error.message.includes("DB index") && this.#onLateFailure(refusalOf(error) ?? error),
    );
  }

  /** `bytes` is the size of the command, if it can be large. */
  send<T>(command: (client: Client) => Promise<T>, bytes = 0): Promise<T> {
    return this.#inTurn(bytes, () => this.#send(command));
  }

  async #send<T>(command: (client: Client) => Promise<T>): Promise<T> {
    try {
      return await command(this.#client);
    } catch (error) {
      throw translated(error as Error);
    }
  }

  run<T>(script: Script, args: Readonly<Args>): Promise<T> {
    let bytes = 0;
    for (const arg of args) if (typeof arg === "string") bytes += arg.length;
    return this.#inTurn(bytes, () => this.#run<T>(script, args));
  }

  async #inTurn<T>(bytes: number, command: () => Promise<T>): Promise<T> {
    const turn = this.#window.enter(bytes);
    if (turn) await turn;
    try {
      return await command();
    } catch (error) {
      if (error instanceof ServiceUnavailable) this.#window.refuseQueued(error);
      throw error;
    } finally {
      this.#window.leave(bytes);
    }
  }

  /** Its first argument is a deadline: a Redis that was stalled must not act on what has been reported as failed. */
  async #run<T>({ source, sha }: Script, args: Readonly<Args>): Promise<T> {
    const deadline = this.#offset === undefined ? 0 : Math.round(performance.now() + this.#offset + COMMAND_TIMEOUT_MS);
    const commandOf = (name: string, first: string): Command => {
      const command = new Command(name, [first, 1, this.prefix, deadline], { replyEncoding: "utf8" });
      // Added afterwards, as the constructor takes longer to flatten thousands of arguments than to send them.
      for (const arg of args) command.args.push(String(arg));
      return command;
    };
    if (args.length < SHORT_COMMAND) shareWrite(this.#client);
    try {
      return (await this.#client.sendCommand(commandOf("evalsha", sha))) as T;
    } catch (error) {
      const { message } = error as Error;
      if (message.includes("LATE")) void this.now().catch(() => undefined);
      if (!message.startsWith("NOSCRIPT")) throw translated(error as Error);
      return this.#send((client) => client.sendCommand(commandOf("eval", source)) as Promise<T>);
    }
  }

  async now(): Promise<number> {
    // A script, so that in a cluster it is the clock of the node with our keys.
    const [seconds, microseconds] = await this.#send(
      (client) => client.eval("return redis.call('TIME')", 1, this.prefix) as Promise<string[]>,
    );
    const now = Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000);
    this.#offset = now - performance.now();
    return now;
  }

  /** Rejects unless every command that the store uses works. */
  async probe(): Promise<void> {
    const [command, message = ""] = await this.run<string[]>(PROBE, [`${this.prefix}probe`]);
    if (command === undefined) return;
    throw TRANSIENT.test(message) ? unavailable(message) : new Error(`${command}: ${message}`);
  }

  close(): void {
    this.#client.disconnect();
  }

  #onDown(error: Error): void {
    if (!this.#isDown) this.log.error(`Redis cannot be reached (${error.message || error.name}); trying until it can`);
    this.#isDown = true;
  }

  /** What would have stopped the start must not be written to either. */
  #onLateFailure(error: Error): void {
    this.log.error(error.message);
    if (error instanceof UserError) this.close();
  }

  async #greet(): Promise<void> {
    const key = `${this.prefix}format`;
    await this.now();
    requireKnownFormat(Number(await this.send((client) => client.get(key))), `under ${this.prefix} in Redis`);
    if (this.settings.isReadOnly) return;
    // A script would find out that a command is refused only after its other writes. A Redis that is full still drains.
    await this.probe().catch((error: Error) =>
      error instanceof ServiceUnavailable ? undefined : Promise.reject(error),
    );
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
