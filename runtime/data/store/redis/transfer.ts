import { randomUUID } from "node:crypto";
import { UserError } from "../../../base/config/problem.ts";
import type { Item, Reading, Transfer } from "../transfer.ts";
import { type Args, type Connection, script } from "./connection.ts";
import { itemsOf } from "./export.ts";
import { pushJobItem } from "./job-codec.ts";
import { JOB_BASE } from "./jobs.ts";

const TRANSFER = script(...JOB_BASE, "transfer");
/** In case the backup is killed before it has deleted its snapshot. */
const SNAPSHOT_LIFE_MS = 6 * 3_600_000;

type Command = [name: string, key: string, ...args: Args];

/** For all but a job. */
function commandsFor(item: Exclude<Item, { kind: "job" }>, prefix: string): Command[] {
  const { expires } = item;
  const expiring = (key: string): Command[] => (expires === undefined ? [] : [["pexpireat", key, expires]]);
  if (item.kind === "value") return [["set", prefix + item.key, item.value], ...expiring(prefix + item.key)];
  if (item.kind === "hold") return [["zadd", `${prefix}q:${item.queue}:throttled`, expires ?? 0, ""]];
  if (item.kind === "starts") {
    const key = `${prefix}q:${item.queue}:starts${item.key && `:${item.key}`}`;
    return Array.from({ length: item.count }, (): Command => ["zadd", key, expires ?? 0, randomUUID()]);
  }
  if (item.kind === "queue") {
    const sets = item.paused ? ["queues", "paused"] : ["queues"];
    return [
      ["hset", `${prefix}q:${item.name}:totals`, ...Object.entries(item.totals).flat()],
      ...sets.map((set): Command => ["sadd", prefix + set, item.name]),
    ];
  }
  if (item.kind === "log") {
    const [header, entries] = [`${prefix}log:${item.name}`, `${prefix}entries:${item.name}`];
    const pushes = item.entries.map(({ at, text }): Command => ["rpush", entries, `${at} ${text}`]);
    return [
      ["hset", header, "epoch", item.epoch, "last", item.last],
      ...pushes,
      ...expiring(header),
      ...expiring(entries),
    ];
  }
  const { collection, id, seq, version, label } = item;
  const key = `${prefix}record:${collection}:${id}`;
  const header = Object.entries({ "#seq": seq, "#version": version, "#label": label, "#expires": expires });
  return [
    ...[...header, ...item.fields].flatMap(([name, value]): Command[] =>
      value === undefined ? [] : [["hset", key, name, value]],
    ),
    ...["", ...(label ? [label] : [])].map(
      (list): Command => ["zadd", `${prefix}records:${collection}:${list}`, seq, id],
    ),
    ...(expires === undefined ? [] : [["zadd", `${prefix}record-expiry`, expires, `${collection}:${id}`] as Command]),
  ];
}

export class RedisTransfer implements Transfer {
  constructor(
    private readonly connection: Connection,
    private readonly channels: string,
  ) {}

  async read({ isInUse }: { isInUse: boolean }): Promise<Reading> {
    const { connection } = this;
    const prefix = isInUse ? `${connection.prefix}snapshot:${randomUUID()}:` : connection.prefix;
    const takenAt = isInUse ? await this.#snapshot(prefix) : await connection.now();
    const began = performance.now();
    const expiryOf = async (key: string): Promise<number | undefined> => {
      const ttl = Number(
        await connection.send<unknown>((client) =>
          isInUse ? client.hget(`${prefix}snapshot:ttls`, key) : client.pttl(key),
        ),
      );
      return ttl === -1 ? undefined : Math.round(takenAt + ttl + (isInUse ? 0 : performance.now() - began));
    };
    const items = itemsOf({ connection, prefix, keys: this.#keys(prefix), expiryOf });
    return { [Symbol.asyncIterator]: () => items, close: async () => (isInUse ? this.#delete(prefix, []) : undefined) };
  }

  async write(items: readonly Item[]): Promise<void> {
    const { connection } = this;
    const commands = items.flatMap((item) => (item.kind === "job" ? [] : commandsFor(item, connection.prefix)));
    for (let from = 0; from < commands.length; from += 1000)
      await Promise.all(
        commands
          .slice(from, from + 1000)
          .map(([name, ...args]) => connection.send((client) => client.call(name, args))),
      );
    const jobs = items.filter((item) => item.kind === "job");
    const args: Args = ["putJobs", jobs.length];
    for (const job of jobs) pushJobItem(args, job, job.expires);
    await this.#run(args);
    await this.#run(["raiseSeq", Math.max(0, ...items.map((item) => ("seq" in item ? item.seq : 0)))]);
  }

  clear(except: string): Promise<void> {
    const { prefix } = this.connection;
    return this.#delete(prefix, [prefix + except, `${prefix}format`]);
  }

  /** Redis has no other way to give its keys as they are at one instant, and a run must agree with its jobs. */
  async #snapshot(copies: string): Promise<number> {
    const info = await this.connection.send((client) => client.info("memory")).catch(() => "");
    const [used = 0, most = 0] = ["used_memory", "maxmemory"].map((name) =>
      Number(new RegExp(`^${name}:(\\d+)`, "m").exec(info)?.[1] ?? 0),
    );
    if (most > 0 && 2 * used > most)
      throw new UserError(
        "Redis has no room for a snapshot of the store",
        "Raise its maxmemory to twice what it uses, or back it up with its own tools.",
      );
    return this.#run<number>(["snapshot", copies, SNAPSHOT_LIFE_MS]);
  }

  /** Each key once, though a scan may repeat it. */
  async *#keys(prefix: string): AsyncGenerator<string[]> {
    const seen = new Set<string>();
    let cursor = "0";
    do {
      const [next, keys] = await this.#run<[string, string[]]>(["scan", cursor, prefix]);
      cursor = next;
      yield keys.filter((key) => !seen.has(key) && seen.add(key));
    } while (cursor !== "0");
  }

  async #delete(prefix: string, kept: readonly string[]): Promise<void> {
    for await (const keys of this.#keys(prefix)) {
      const doomed = keys.filter((key) => !kept.includes(key));
      if (doomed.length > 0) await this.connection.send((client) => client.unlink(doomed));
    }
  }

  #run<T>(args: Args): Promise<T> {
    return this.connection.run<T>(TRANSFER, [this.channels, ...args]);
  }
}
