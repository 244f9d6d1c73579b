import { APPLIES_IN } from "../job-store.ts";
import type { Change, ChangeResult, Records } from "../store.ts";
import { type Connection, script } from "./connection.ts";
import { type Args, counted, encodeNewJobs, encodeSettlements } from "./job-codec.ts";

export const RECORDS = script("job-moves", "job-writes", "records");

function encodeChange(change: Change): Args {
  const {
    collection,
    id,
    version,
    label = "",
    keep = "",
    set = {},
    unset = [],
    settle = [],
    act = [],
    add = [],
  } = change;
  const head: Args = [collection, id, version, label, keep];
  return head.concat(
    counted(Object.entries(set).flat()),
    counted(unset),
    encodeSettlements(settle),
    counted(act.flatMap(([action, id]) => [action, id, APPLIES_IN[action].join()])),
    encodeNewJobs(add),
  );
}

function fieldsOf(reply: (string | null)[], names: readonly string[] | undefined): Record<string, string> {
  const fields: Record<string, string> = {};
  for (let index = 0; index < (names?.length ?? reply.length / 2); index++) {
    const [name, value] = names ? [names[index], reply[index]] : [reply[index * 2], reply[index * 2 + 1]];
    if (name && !name.startsWith("#") && typeof value === "string") fields[name] = value;
  }
  return fields;
}

export function redisRecords(connection: Connection, channels: string): Records {
  const command = <T>(args: Args): Promise<T> => connection.run<T>(RECORDS, [channels, ...args]);
  return {
    async read(queries) {
      const args = queries.flatMap(({ collection, id, fields }) => [
        collection,
        id,
        String(!fields),
        ...counted(fields ?? []),
      ]);
      const replies = await command<[number, (string | null)[]][]>(["read", queries.length, ...args]);
      return replies.map(([version, reply], index) => ({ version, fields: fieldsOf(reply, queries[index]?.fields) }));
    },
    commit: (changes) => command<ChangeResult[]>(["commit", changes.length, ...changes.flatMap(encodeChange)]),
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
