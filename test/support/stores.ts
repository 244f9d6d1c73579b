import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { pino } from "pino";
import { afterAll, beforeAll, describe, inject, onTestFinished } from "vitest";
import { openEmbeddedStore } from "../../runtime/data/store/embedded/store.ts";
import { openPostgresStore } from "../../runtime/data/store/postgres/store.ts";
import { openRedisStore } from "../../runtime/data/store/redis/store.ts";
import { project } from "./fixtures.ts";
import { PostgresServer } from "./postgres.ts";
import { RedisServer } from "./redis.ts";

export const lacksRedis = inject("missing").includes("redis-server");
export const lacksPostgres = inject("missing").includes("postgresql");

/** A Redis that lasts for the current test. */
export async function redisForTest(settings, args) {
  const redis = await RedisServer.start(settings, args);
  onTestFinished(() => redis.remove());
  return redis;
}

const SERVERS = {
  redis: { isMissing: lacksRedis, start: () => RedisServer.start(), open: openRedisStore },
  postgres: {
    isMissing: lacksPostgres,
    async start() {
      const server = await PostgresServer.start();
      return Object.assign(server, { url: await server.createDatabase() });
    },
    open: openPostgresStore,
  },
};

/** `backend.env` points an app at the store, and `backend.open` gives an empty one for the current test. */
function onStores(kinds, suite) {
  for (const kind of kinds) {
    const { isMissing, start, open } = SERVERS[kind] ?? {};
    describe.skipIf(isMissing)(kind, () => {
      let server;
      if (start) {
        beforeAll(async () => {
          server = await start();
        });
        afterAll(() => server.remove());
      }
      suite({
        kind,
        get env() {
          // The variable is that of store.url, whichever store that names.
          return { ADMIN_TOKEN: "token", ...(server && { REDIS_URL: server.url }) };
        },
        async open() {
          const store = server
            ? await open({ url: server.url, prefix: randomUUID(), root: "" }, pino({ level: "silent" }))
            : openEmbeddedStore(join(project().dir, "store.sqlite"));
          onTestFinished(() => store.close());
          return store;
        },
      });
    });
  }
}

/** For the stores' own contract. */
export const onEveryStore = (suite) => onStores(["embedded", "redis", "postgres"], suite);

/** For a feature. `npm run postgres-store` runs these suites on the third store. */
export const onBothStores = (suite) => onStores(process.env.STORES?.split(",") ?? ["embedded", "redis"], suite);
