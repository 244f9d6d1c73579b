// Reads a Redis store's keys as items. The Lua files say what each key holds.
import { isFinished, TOTALS } from "../job-store.ts";
import { type Item, jobItem } from "../transfer.ts";
import type { Client } from "./client.ts";
import type { Connection } from "./connection.ts";
import { decodePlace, decodeStored } from "./job-codec.ts";

const PAGE = 100;

export interface Source {
  readonly connection: Connection;
  /** What its keys start with. */
  readonly prefix: string;
  readonly keys: AsyncIterable<string[]>;
  /** When a key expires. */
  expiryOf(key: string): Promise<number | undefined>;
}

const send = <T>({ connection }: Source, command: (client: Client) => Promise<T>): Promise<T> =>
  connection.send(command);

/** A scan may give a field twice. */
async function* jobsOf(source: Source): AsyncGenerator<Item> {
  const { prefix } = source;
  const seen = new Set<string>();
  let cursor = "0";
  do {
    const [next, pairs] = await send(source, (client) => client.hscan(`${prefix}jobs`, cursor, "COUNT", PAGE));
    cursor = next;
    const records = pairs.flatMap((id, at): [string, string][] =>
      at % 2 === 0 && !seen.has(id) ? [[id, pairs[at + 1] ?? ""]] : [],
    );
    const ids = records.map(([id]) => id);
    if (ids.length === 0) continue;
    const [leases, results, progress] = await Promise.all(
      ["leases", "results", "progress"].map((name) => send(source, (client) => client.hmget(prefix + name, ...ids))),
    );
    yield* await Promise.all(
      records.map(async ([id, record], at) => {
        seen.add(id);
        const job = decodeStored([
          id,
          record,
          leases?.[at] ?? null,
          results?.[at] ?? null,
          progress?.[at] ?? null,
          null,
        ]);
        const keptUntil =
          isFinished(job.state) &&
          (await send(source, (client) => client.zscore(`${prefix}q:${job.spec.queue}:${job.state}`, id)));
        return jobItem({ ...job, ...decodePlace(record) }, Number(keptUntil));
      }),
    );
  } while (cursor !== "0");
}

async function* queuesOf(source: Source): AsyncGenerator<Item> {
  const { prefix } = source;
  const paused = await send(source, (client) => client.smembers(`${prefix}paused`));
  for (const name of await send(source, (client) => client.smembers(`${prefix}queues`))) {
    const sums = await send(source, (client) => client.hmget(`${prefix}q:${name}:totals`, ...TOTALS));
    const totals = Object.fromEntries(TOTALS.map((total, at) => [total, Number(sums[at])])) as Record<
      (typeof TOTALS)[number],
      number
    >;
    yield { kind: "queue", name, paused: paused.includes(name), totals };
    const until = await send(source, (client) => client.zscore(`${prefix}q:${name}:throttled`, ""));
    if (until) yield { kind: "hold", queue: name, expires: Number(until) };
  }
}

async function startsAt(source: Source, key: string, queue: string, limitKey: string): Promise<Item[]> {
  const counts = new Map<number, number>();
  const pairs = await send(source, (client) => client.zrange(key, 0, -1, "WITHSCORES"));
  for (const ends of pairs.filter((_, at) => at % 2 === 1).map(Number)) counts.set(ends, (counts.get(ends) ?? 0) + 1);
  return [...counts].map(([expires, count]) => ({ kind: "starts", queue, key: limitKey, count, expires }));
}

async function recordAt(source: Source, key: string, collection: string, id: string): Promise<Item[]> {
  const {
    "#version": version,
    "#seq": seq,
    "#label": label,
    "#expires": expires,
    ...fields
  } = await send(source, (client) => client.hgetall(key));
  const header = {
    collection,
    id,
    seq: Number(seq),
    version: Number(version),
    label: label || undefined,
    expires: expires ? Number(expires) : undefined,
  };
  return version ? [{ kind: "record", ...header, fields: Object.entries(fields) }] : [];
}

async function logAt(source: Source, key: string, name: string): Promise<Item[]> {
  const { epoch, last } = await send(source, (client) => client.hgetall(key));
  const lines = await send(source, (client) => client.lrange(`${source.prefix}entries:${name}`, 0, -1));
  const entries = lines.map((line, at) => ({
    offset: Number(last) - lines.length + at + 1,
    at: Number.parseInt(line, 10),
    text: line.slice(line.indexOf(" ") + 1),
  }));
  return epoch ? [{ kind: "log", name, epoch, last: Number(last), entries, expires: await source.expiryOf(key) }] : [];
}

/** What `jobsOf` and `queuesOf` read, what is worked out from other keys, and what is not data. */
const PASSED_OVER =
  /^(?:(?:jobs|leases|results|progress|seq|queues|paused|record-expiry|format)$|(?:q|records|entries|snapshot|probe):)/;

async function itemsAt(source: Source, key: string): Promise<Item[]> {
  const name = key.slice(source.prefix.length);
  const [, queue, limitKey = ""] = /^q:([^:]+):starts(?::(.*))?$/s.exec(name) ?? [];
  if (queue !== undefined) return startsAt(source, key, queue, limitKey);
  if (PASSED_OVER.test(name)) return [];
  const [, collection, id = ""] = /^record:([^:]*):(.*)$/s.exec(name) ?? [];
  if (collection !== undefined) return recordAt(source, key, collection, id);
  if (name.startsWith("log:")) return logAt(source, key, name.slice(4));
  const [value, expires] = await Promise.all([send(source, (client) => client.get(key)), source.expiryOf(key)]);
  return value === null ? [] : [{ kind: "value", key: name, value, expires }];
}

export async function* itemsOf(source: Source): AsyncGenerator<Item> {
  yield* queuesOf(source);
  for await (const keys of source.keys) {
    for (let from = 0; from < keys.length; from += PAGE)
      yield* (await Promise.all(keys.slice(from, from + PAGE).map((key) => itemsAt(source, key)))).flat();
  }
  yield* jobsOf(source);
}
