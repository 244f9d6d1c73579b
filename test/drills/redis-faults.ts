import { until } from "../support/project.ts";
import { whilePaused } from "./drill.ts";
import { PATIENCE_MS } from "./load.ts";
import { Rig } from "./rig.ts";

const LEASE = "5s";

/** Only with `appendfsync always` has Redis written all that it has answered. With `everysec` it needs a clean stop. */
export async function restart(drill, signal, appendfsync) {
  const redis = await drill.redis(["appendonly yes", `appendfsync ${appendfsync}`]);
  const rig = await Rig.start(drill, { workers: 2, lease: LEASE, env: { REDIS_URL: redis.url } });
  await rig.suffer(async () => {
    redis.child.kill(signal);
    await redis.exited;
    rig.releaseWork();
    await rig.load.isRefused("job 503");
    await redis.resume();
  });
}

/** A master and two replicas under Sentinel, with the app on them. */
async function sentinelRig(drill) {
  const master = await drill.redis(["repl-diskless-sync-delay 0"]);
  const replicas = await Promise.all([1, 2].map(() => drill.redis([`replicaof 127.0.0.1 ${master.port}`])));
  await until(async () => (await master.cli("info", "replication")).match(/state=online/g)?.length === 2);
  const count = drill.sized(1, 3);
  const watch = [
    `sentinel monitor main 127.0.0.1 ${master.port} ${drill.sized(1, 2)}`,
    "sentinel down-after-milliseconds main 3000",
    "sentinel failover-timeout main 10000",
  ];
  const sentinels = await Promise.all(Array.from({ length: count }, () => drill.redis(watch, ["--sentinel"])));
  const knowsAll = async (sentinel) =>
    (await sentinel.cli("sentinel", "replicas", "main")).match(/master-link-status\nok/g)?.length === 2 &&
    (await sentinel.cli("sentinel", "master", "main")).includes(`num-other-sentinels\n${count - 1}`);
  for (const sentinel of sentinels) await until(() => knowsAll(sentinel), PATIENCE_MS);
  const url = `redis+sentinel://${sentinels.map(({ port }) => `127.0.0.1:${port}`)}/main`;
  const rig = await Rig.start(drill, { lease: LEASE, env: { REDIS_URL: url } });
  const hasMoved = async () =>
    !(await sentinels[0].cli("sentinel", "get-master-addr-by-name", "main")).endsWith(`\n${master.port}`);
  return { rig, master, replicas, sentinel: sentinels[0], hasMoved };
}

/** The old master goes on taking writes after a replica has been promoted, and they are thrown away later. */
export async function orderedFailover(drill) {
  const { rig, master, sentinel, hasMoved } = await sentinelRig(drill);
  const hasLetGo = async () => !/cmd=(?:eval|wait|role)/.test(await master.cli("client", "list"));
  const fault = async () => {
    await until(async () => (await sentinel.cli("sentinel", "failover", "main")) === "OK", PATIENCE_MS);
    rig.releaseWork();
    await until(async () => (await hasMoved()) && (await hasLetGo()), PATIENCE_MS);
  };
  await rig.suffer(fault, { rounds: 1 });
}

export async function killedMaster(drill) {
  const { rig, master, hasMoved } = await sentinelRig(drill);
  const fault = async () => {
    await master.kill();
    rig.releaseWork();
    await until(hasMoved, PATIENCE_MS);
  };
  await rig.suffer(fault, { rounds: 1 });
}

/** Writes wait for the replicas, so one that hangs must not stop them for good. */
export async function pausedReplica(drill) {
  const { rig, replicas } = await sentinelRig(drill);
  const fault = () =>
    whilePaused(replicas[0].child.pid, async () => {
      rig.releaseWork();
      await until(() => rig.said("replicas confirm") > 0, PATIENCE_MS);
      await rig.load.flows(10);
    });
  await rig.suffer(fault, { rounds: 1 });
}
