// What the jobs and workflows benchmarks share: an app on a store, and BullMQ in a process of its own.
import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { Project } from "../support/project.ts";
import { RedisServer } from "../support/redis.ts";
import { ensureInstalled, which } from "../support/system.ts";

export async function withRedis(work) {
  const missing = ensureInstalled("redis-server", () => which("redis-server"));
  if (missing) throw new Error(`This benchmark needs redis-server: ${missing}`);
  const redis = await RedisServer.start();
  const peer = fork(join(import.meta.dirname, "peers/bullmq.js"), [String(redis.port)], { execArgv: [] });
  const apps = [];
  const bullmq = async (task, ...args) => {
    peer.send([task, ...args]);
    return (await once(peer, "message"))[0];
  };
  const start = async (files, embedded = false) => {
    const app = new Project(files);
    apps.push(app);
    const env = {
      NODE_ENV: "production",
      APP_SECRET: "benchmark",
      ADMIN_TOKEN: "token",
      ...(!embedded && { REDIS_URL: redis.url }),
    };
    return Object.assign(await app.start({ env }), { dir: app.dir });
  };
  try {
    await work({ bullmq, start, redis });
  } finally {
    peer.kill();
    await Promise.all([...apps, redis].map((part) => part.remove()));
  }
}

/** Resumes a paused queue, and gives the seconds until `count` more of its jobs have completed. */
export async function drain(server, queue, count) {
  const completed = async () => Object.assign({}, ...(await server.admin("metrics")).body)[queue].metrics.completed;
  const before = await completed();
  const began = performance.now();
  await server.admin(`queues/${queue}/resume`, { method: "POST" });
  for (let done = 0; done < count; done = (await completed()) - before) {
    if (performance.now() - began > 120_000) throw new Error(`Only ${done} of ${count} completed`);
    // Looks rarely while there is far to go, so that looking costs little.
    const remaining = done === 0 ? 50 : ((performance.now() - began) * (count - done)) / done;
    await new Promise((wake) => setTimeout(wake, Math.min(250, Math.max(2, remaining / 2))));
  }
  const seconds = (performance.now() - began) / 1000;
  await server.admin(`queues/${queue}/pause`, { method: "POST" });
  return seconds;
}
