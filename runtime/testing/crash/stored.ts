// What is in the store and among the files, as facts.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { globSync } from "tinyglobby";
import { openSqlite } from "../../data/database/sqlite-connection.ts";
import { BUCKETS, type Bucket, type JobStore, type StoredJob } from "../../data/store/job-store.ts";
import { isInternal } from "../../durable/jobs/jobs.ts";
import { pagesOf } from "../../durable/jobs/listing.ts";
import { unpack } from "../../durable/jobs/payload.ts";
import { MESSAGE_JOB, type Message } from "../../durable/workflows/dispatcher.ts";
import { Field, type Run } from "../../durable/workflows/run.ts";
import type { Services } from "../../features.ts";
import type { Entries } from "./facts.ts";
import type { State } from "./state.ts";

const MOST_RUNS = 100_000;

export async function jobsIn(store: JobStore, buckets: readonly Bucket[] = BUCKETS): Promise<StoredJob[]> {
  const all: StoredJob[] = [];
  for (const [queue, { counts }] of Object.entries(await store.stats())) {
    for (const bucket of buckets.filter((one) => counts[one] > 0)) {
      for await (const jobs of pagesOf(store, queue, bucket)) all.push(...jobs);
    }
  }
  return all;
}

function addRun(entries: Entries, id: string, workflow: string, data: object): void {
  entries.set(`run ${id}`, { subject: `a run of ${workflow}`, family: "run", verb: "started or changed", data });
}

/** `own` are the ids of the job or the runs that are being tested. */
async function readWork({ store }: Services, entries: Entries, own: ReadonlySet<string>): Promise<void> {
  for (const { id, spec, state, runAt, payload } of await jobsIn(store.jobs)) {
    const { envelope, input } = unpack<Message>(payload);
    if (spec.name === MESSAGE_JOB && "start" in envelope && !envelope.parent)
      addRun(entries, envelope.run, envelope.start, { input });
    if (own.has(id) || isInternal(spec.name)) continue;
    const data = { input, state, runAt, queue: spec.queue, priority: spec.priority };
    entries.set(`job ${id}`, { subject: `the job ${spec.name}`, family: "job", verb: "enqueued", data });
  }
  const ids = (await store.records.list("run", { limit: MOST_RUNS })).items.filter((id) => !own.has(id));
  for (const { fields } of await store.records.read(
    ids.map((id) => ({ collection: "run", id, fields: [Field.run, Field.input] })),
  )) {
    const { id, workflow, ending, signals = {} }: Run = JSON.parse(fields.run ?? "{}");
    const sent = Object.fromEntries(Object.entries(signals).map(([name, counts]) => [name, counts.sent]));
    addRun(entries, id, workflow, { input: fields.input, ...(ending && { ending }), signals: sent });
  }
}

function readValues({ store }: State, entries: Entries): void {
  const file = openSqlite(store, true);
  const live = "select substr(key, 4) as key, value from kv where key like 'kv:%' and (expires is null or expires > ?)";
  for (const { key, value } of file.prepare<[number], { key: string; value: string }>(live).all(Date.now()))
    entries.set(`kv ${key}`, { subject: `the kv key ${key}`, family: "kv key", verb: "set", data: { key, value } });
  file.close();
}

function readFiles({ files }: State, entries: Entries): void {
  for (const path of globSync("**", { cwd: files, dot: true })) {
    const bytes = readFileSync(join(files, path));
    const data = { path, size: bytes.length, digest: createHash("sha256").update(bytes).digest("hex").slice(0, 16) };
    entries.set(`file ${path}`, { subject: `the file ${path}`, family: "file", verb: "written", data });
  }
}

export async function readStored(
  services: Services,
  state: State,
  entries: Entries,
  own: ReadonlySet<string>,
): Promise<void> {
  readValues(state, entries);
  readFiles(state, entries);
  await readWork(services, entries, own);
  for (const { name, spec, paused } of await services.schedules.all())
    entries.set(`schedule ${name}`, {
      subject: `the schedule ${name}`,
      family: "schedule",
      verb: "set",
      data: { spec, paused },
    });
  for (const { messageId, to, cc, bcc, subject, text, html } of await services.keptMail.all()) {
    const data = { to, cc, bcc, subject, text, html };
    entries.set(`mail ${messageId}`, {
      subject: `the mail "${subject}" to ${to.join(", ")}`,
      family: "mail",
      verb: "sent",
      data,
    });
  }
}
