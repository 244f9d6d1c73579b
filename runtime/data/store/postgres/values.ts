import { type KeyValue, NotAnInteger } from "../store.ts";
import type { Connection } from "./connection.ts";
import { lane } from "./lane.ts";

/** For `change_value` in sql/values.sql. */
interface ValueChange {
  readonly op: keyof KeyValue;
  readonly key: string;
  readonly value?: string | undefined;
  readonly ttl?: number | undefined;
  readonly ifAbsent?: boolean;
  readonly by?: number;
}

export function postgresValues(connection: Connection): KeyValue {
  const send = lane<ValueChange, unknown>(
    (changes) => connection.call("values", changes),
    ({ value = "" }) => value.length,
  ) as <T>(change: ValueChange) => Promise<T>;
  return {
    get: async (key) => (await send<string | null>({ op: "get", key })) ?? undefined,
    set: (key, value, options) => send({ op: "set", key, value, ...options }),
    delete: (key, value) => send({ op: "delete", key, value }),
    extend: (key, value, ttl) => send({ op: "extend", key, value, ttl }),
    async increment(key, by, ttl) {
      const counted = await send<{ value: number; expiresIn: number | null } | null>({ op: "increment", key, by, ttl });
      if (!counted) throw new NotAnInteger();
      return { value: counted.value, expiresIn: counted.expiresIn ?? undefined };
    },
  };
}
