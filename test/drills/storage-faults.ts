import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { exec, until } from "../support/project.ts";
import { Rig } from "./rig.ts";

const readiness = async ({ server }) => (await server.admin("health/ready")).status;

async function outage(rig, refusal) {
  rig.releaseWork();
  await rig.load.isRefused(refusal);
  assert.equal(await readiness(rig), 503, "health/ready does not tell of the outage");
}

export async function restartPostgres(drill, holdsStore) {
  const postgres = await drill.postgres();
  const env = { DATABASE_URL: postgres.url, ...(holdsStore && { REDIS_URL: postgres.url }) };
  const rig = await Rig.start(drill, { env, ...(holdsStore && { workers: 2, lease: "5s" }) });
  const fault = async ({ round }) => {
    // SIGQUIT stops it as a crash would, so that it has to recover from its log.
    await postgres.stop(round % 2 === 1 ? "SIGQUIT" : "SIGINT");
    await outage(rig, "request 503");
    await postgres.resume();
  };
  await rig.suffer(fault);
  assert.equal(await readiness(rig), 200);
}

async function limitFileSize(pid, bytes) {
  const { code, output } = await exec("prlimit", ["--pid", String(pid), `--fsize=${bytes}:`]);
  assert.equal(code, 0, output);
}

/** With a file size limit of 0, every write fails: the store's, the database's and the log's. */
export async function fillDisk(drill) {
  const rig = await Rig.start(drill, { logging: "{ file: app.log }" });
  const [pid] = await rig.server.children();
  await rig.suffer(async () => {
    await limitFileSize(pid, 0);
    await outage(rig, "job 503");
    await limitFileSize(pid, "unlimited");
    await until(async () => (await readiness(rig)) === 200);
  });
  assert.deepEqual(await rig.server.children(), [pid], "The serving process did not survive");
  await rig.server.request("/spin", { method: "POST" });
  assert.match(readFileSync(`/proc/${pid}/cwd/app.log`, "utf8"), /passed its CPU limit/, "The log did not resume");
}
