import { type KeyValue, NotAnInteger } from "../store.ts";
import { type Connection, script } from "./connection.ts";

const VALUES = script("values");

export function redisValues(connection: Connection): KeyValue {
  const { prefix } = connection;
  return {
    get: async (key) => (await connection.send((client) => client.get(prefix + key))) ?? undefined,
    async set(key, value, { ttl, ifAbsent } = {}) {
      const args = [prefix + key, value, ...(ttl === undefined ? [] : ["PX", ttl]), ...(ifAbsent ? ["NX"] : [])];
      return (await connection.send((client) => client.call("set", args), value.length)) !== null;
    },
    async delete(key, ifValue) {
      const deleted =
        ifValue === undefined
          ? connection.send((client) => client.del(prefix + key))
          : connection.run(VALUES, ["delete", key, ifValue]);
      return (await deleted) === 1;
    },
    extend: async (key, value, ttl) => (await connection.run(VALUES, ["extend", key, value, ttl])) === 1,
    async increment(key, by, ttl) {
      const reply = await connection.run<[string, number] | null>(VALUES, ["increment", key, by, ttl ?? ""]);
      if (!reply) throw new NotAnInteger();
      return { value: Number(reply[0]), expiresIn: reply[1] < 0 ? undefined : reply[1] };
    },
  };
}
