import type Sqlite from "better-sqlite3";
import { openSqlite } from "../../database/sqlite-connection.ts";
import { isFinished, type QueueStats, TOTALS } from "../job-store.ts";
import type { LogEntry } from "../store.ts";
import { type Item, type JobItem, jobItem, type Transfer } from "../transfer.ts";
import type { StoreFile } from "./file.ts";
import { JobLimits } from "./job-limits.ts";
import { type FullJobRow, storedJob } from "./job-rows.ts";

const TABLES = ["jobs", "ordered", "queues", "starts", "throttled", "fields", "records", "entries", "logs", "messages"];

type Of<Kind extends Item["kind"]> = Extract<Item, { kind: Kind }>;

function* itemsIn(database: Sqlite.Database, now: number): Generator<Item> {
  function* rows<Row>(sql: string, ...values: unknown[]): Generator<Row> {
    for (const row of database.prepare<unknown[], object>(sql).iterate(...values))
      yield Object.fromEntries(Object.entries(row).filter(([, value]) => value !== null)) as Row;
  }
  const isLive = "(expires is null or expires > ?)";
  yield* rows<Item>(`select 'value' as kind, * from kv where ${isLive}`, now);
  for (const { name, paused, ...totals } of rows<QueueStats["totals"] & { name: string; paused: number }>(
    "select * from queues",
  ))
    yield { kind: "queue", name, paused: paused === 1, totals };
  yield* rows<Item>(
    "select 'starts' as kind, queue, key, sum(count) as count, ends as expires from starts where ends > ? group by 2, 3, 5",
    now,
  );
  yield* rows<Item>("select 'hold' as kind, queue, until as expires from throttled where key = '' and until > ?", now);
  for (const row of rows<FullJobRow>("select * from jobs"))
    yield jobItem({ ...storedJob(row), seq: row.seq, expiresAt: row.expiresAt ?? undefined }, row.rank);
  const fields = database.prepare<[number], [string, string]>("select name, value from fields where record = ?").raw();
  for (const record of rows<Of<"record">>(`select 'record' as kind, * from records where ${isLive}`, now))
    yield { ...record, fields: fields.all(record.seq) };
  const entries = database.prepare<[string], LogEntry>(
    'select position as "offset", at, text from entries where log = ? order by 1',
  );
  for (const log of rows<Of<"log">>("select 'log' as kind, * from logs where expires > ?", now))
    yield { ...log, entries: entries.all(log.name) };
}

function putJob(file: StoreFile, limits: JobLimits, job: JobItem, keptUntil = 0): void {
  const { spec, state, runAt } = job;
  const [bucket, rank] =
    state === "held" || isFinished(state)
      ? [state, state === "held" ? job.createdAt : keptUntil]
      : runAt > file.now()
        ? ["scheduled", runAt]
        : [spec.limit ? "parked" : "ready", 100 - spec.priority];
  const columns = {
    seq: job.seq,
    id: job.id,
    queue: spec.queue,
    bucket,
    rank,
    spec: JSON.stringify(spec),
    attempts: job.attempts,
    stalls: job.stalls,
    limitKey: spec.limit?.key,
    createdAt: job.createdAt,
    runAt,
    expiresAt: job.expiresAt,
    startedAt: job.startedAt,
    finishedAt: job.finishedAt,
    expired: Number(job.expired),
    abandoned: Number(job.abandoned),
    result: job.result,
    progress: job.progress,
    payload: job.payload,
  };
  const values = Object.values(columns).map((value) => value ?? null);
  file.run(`insert into jobs (${Object.keys(columns)}) values (${values.map(() => "?")})`, ...values);
  limits.setInOrder(spec, job.seq, state !== "completed" && state !== "cancelled");
  if (spec.limit) limits.sync(spec.queue, spec.limit.key);
}

function put(file: StoreFile, limits: JobLimits, item: Item): void {
  const { expires = null } = item;
  if (item.kind === "job") putJob(file, limits, item, item.expires);
  else if (item.kind === "value") file.run("insert or replace into kv values (?, ?, ?)", item.key, item.value, expires);
  else if (item.kind === "starts")
    file.run("insert into starts values (?, ?, ?, ?)", item.queue, item.key, expires, item.count);
  else if (item.kind === "hold") limits.holdQueue(item.queue, expires ?? 0);
  else if (item.kind === "queue") {
    const sql = `insert into queues (name, paused, ${TOTALS}) values (?, ?, ${TOTALS.map(() => "?")})`;
    file.run(sql, item.name, Number(item.paused), ...TOTALS.map((name) => item.totals[name]));
  } else if (item.kind === "record") {
    file.run(
      "insert into records values (?, ?, ?, ?, ?, ?)",
      item.seq,
      item.collection,
      item.id,
      item.version,
      item.label ?? null,
      expires,
    );
    for (const [name, value] of item.fields) file.run("insert into fields values (?, ?, ?)", item.seq, name, value);
  } else {
    file.run("insert into logs values (?, ?, ?, ?)", item.name, item.epoch, item.last, expires);
    for (const { offset, at, text } of item.entries)
      file.run("insert into entries values (?, ?, ?, ?)", item.name, offset, at, text);
  }
}

export function embeddedTransfer(file: StoreFile, path: string): Transfer {
  const limits = new JobLimits(file);
  return {
    async read() {
      const database = openSqlite(path, true);
      // The first read fixes what the transaction sees.
      database.exec("begin; select count(*) from queues");
      const items = itemsIn(database, file.now());
      return {
        async *[Symbol.asyncIterator]() {
          yield* items;
        },
        async close() {
          items.return(undefined);
          database.close();
        },
      };
    },
    write: (items) =>
      file.write(() => {
        for (const item of items) put(file, limits, item);
      }),
    clear: (except) =>
      file.write(() => {
        for (const table of TABLES) file.run(`delete from ${table}`);
        file.run("delete from kv where key <> ?", except);
      }),
  };
}
