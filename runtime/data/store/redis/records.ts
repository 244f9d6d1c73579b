import type { JobSpec } from "../job-store.ts";
import { type Change, type ChangeResult, fieldsToSet, type RecordQuery, type Records } from "../store.ts";
import { type Args, type Connection, counted, script } from "./connection.ts";
import { pushAction, pushBatch, pushSettlements } from "./job-codec.ts";
import { JOB_BASE } from "./jobs.ts";

export const RECORDS = script(...JOB_BASE, "job-add", "job-settle", "job-actions", "records");

type ReadReply = [version: number, fields: (string | null)[]];

const encodeRead = (queries: readonly RecordQuery[]): Args => [
  "read",
  queries.length,
  ...queries.flatMap(({ collection, id, fields }) => [collection, id, String(!fields), ...counted(fields ?? [])]),
];

function encodeCommit(channels: string, changes: readonly Change[]): Args {
  const args: Args = [channels, "commit", changes.length];
  let spec: JobSpec | undefined;
  for (const change of changes) {
    const { collection, id, version, label = "", keep = "", unset = [], settle = [], act = [], add = [] } = change;
    args.push(collection, id, version, label, keep);
    // The length of the list of names and values is filled in once it is known.
    const countAt = args.length;
    args.push(0);
    for (const [name, value] of fieldsToSet(change)) args.push(name, value);
    args[countAt] = args.length - countAt - 1;
    args.push(unset.length, ...unset);
    pushSettlements(args, settle);
    args.push(act.length);
    for (const [action, job] of act) pushAction(args, action, job);
    spec = pushBatch(args, add, spec);
  }
  return args;
}

function fieldsOf(reply: (string | null)[], names: readonly string[] | undefined): Record<string, string> {
  const fields: Record<string, string> = {};
  for (let index = 0; index < (names?.length ?? reply.length / 2); index++) {
    const name = names ? names[index] : reply[index * 2];
    const value = names ? reply[index] : reply[index * 2 + 1];
    if (name && !name.startsWith("#") && typeof value === "string") fields[name] = value;
  }
  return fields;
}

export function redisRecords(connection: Connection, channels: string): Records {
  const command = <T>(args: Args): Promise<T> => connection.run<T>(RECORDS, [channels, ...args]);
  return {
    async read(queries) {
      const replies: ReadReply[] = [];
      while (replies.length < queries.length) {
        for (const reply of await command<ReadReply[]>(encodeRead(queries.slice(replies.length)))) replies.push(reply);
      }
      return replies.map(([version, reply], index) => ({ version, fields: fieldsOf(reply, queries[index]?.fields) }));
    },
    commit: (changes) => connection.run<ChangeResult[]>(RECORDS, encodeCommit(channels, changes)),
    async list(collection, { label = "", limit, cursor }) {
      const [last, items] = await command<[string, string[]]>([
        "list",
        collection,
        label,
        cursor ? `(${Number(cursor) || 0}` : "+inf",
        limit,
      ]);
      return { items, cursor: last || undefined };
    },
  };
}
