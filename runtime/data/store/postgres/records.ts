import { type Change, fieldsToSet, type Records, type StoredRecord } from "../store.ts";
import type { Connection } from "./connection.ts";
import { actionOf, batchOf, settlementsOf } from "./jobs.ts";

/** For `commit_change` in sql/records.sql. */
function encodeChange(change: Change): object {
  const { collection, id, version, label, keep, unset, settle = [], act = [], add = [] } = change;
  return {
    collection,
    id,
    version,
    label,
    keep,
    unset,
    set: [...fieldsToSet(change)],
    leases: settle.map(({ job }) => [job.id, job.token]),
    ...settlementsOf(settle),
    act: act.map(([action, job]) => actionOf(action, job)),
    add: add.length > 0 ? batchOf(add) : undefined,
  };
}

export function postgresRecords(connection: Connection): Records {
  return {
    async read(queries) {
      const records: StoredRecord[] = [];
      while (records.length < queries.length) {
        const replies = await connection.call<[number, [string, string][] | null][]>(
          "read",
          queries.slice(records.length),
        );
        for (const [version, fields] of replies) records.push({ version, fields: Object.fromEntries(fields ?? []) });
      }
      return records;
    },
    commit: (changes) => connection.call("commit", changes.map(encodeChange)),
    async list(collection, { label, limit, cursor }) {
      const before = cursor === undefined ? Number.MAX_SAFE_INTEGER : Number(cursor) || 0;
      const rows = await connection.call<[seq: number, id: string][]>("list", {
        collection,
        label: label || undefined,
        before,
        limit,
      });
      return { items: rows.map(([, id]) => id), cursor: rows[limit - 1]?.[0].toString() };
    },
  };
}
