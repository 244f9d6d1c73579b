import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { PostgresServer } from "../support/postgres.ts";
import { Project } from "../support/project.ts";
import { drain } from "./background.ts";
import { compare } from "./compare.ts";
import { FILES } from "./jobs.ts";

const COUNT = Number(process.env.BENCH_JOBS ?? 30_000);
const CONCURRENCY = 100;

export default async function onPostgres() {
  const postgres = await PostgresServer.start();
  const url = await postgres.createDatabase();
  const peer = fork(join(import.meta.dirname, "peers/postgres-queues.js"), [url], { execArgv: [] });
  peer.on("exit", (code) => code && peer.emit("error", new Error("The peers' process failed")));
  const app = new Project(FILES);
  try {
    const env = { NODE_ENV: "production", APP_SECRET: "benchmark", ADMIN_TOKEN: "token", REDIS_URL: url };
    const server = await app.start({ env });
    const ours = async (count, name = `c${CONCURRENCY}`) => {
      await server.admin(`queues/${name}/pause`, { method: "POST" });
      await server.get("/fill", { json: { name, count } });
      return count / (await drain(server, name, count));
    };
    const theirs = async (task) => {
      peer.send([task, COUNT, CONCURRENCY]);
      return COUNT / (await once(peer, "message"))[0];
    };
    const contestants = {
      appyml: () => ours(COUNT),
      "graphile-worker": () => theirs("graphile"),
      // As many at once as in one of pg-boss's batches.
      "appyml at 1,000": () => ours(COUNT, "c1000"),
      "pg-boss": () => theirs("boss"),
    };
    for (const warmUp of Object.values(contestants)) await warmUp();
    await compare({
      title: `Draining ${COUNT.toLocaleString("en")} jobs from PostgreSQL at concurrency ${CONCURRENCY}`,
      unit: "jobs/s",
      rounds: 5,
      contestants: { ...contestants, "10× the backlog": () => ours(10 * COUNT) },
      goals: [
        { peer: "graphile-worker", atLeast: 1 },
        { peer: "pg-boss", atLeast: 1 },
        { ours: "appyml at 1,000", peer: "pg-boss", atLeast: 1 },
        { ours: "10× the backlog", peer: "appyml", atLeast: 0.8 },
      ],
    });
  } finally {
    peer.kill();
    await app.remove();
    await postgres.remove();
  }
}
