import { killInBacklog, stopInBacklog } from "./backlog.ts";
import { busyHandler, largeBodies, slowHandler, unfinishedBodies } from "./overload.ts";
import { kill, pause, reload, stop } from "./process-faults.ts";
import { killedMaster, orderedFailover, pausedReplica, restart } from "./redis-faults.ts";
import { restore } from "./restore.ts";
import { rollout } from "./rollout.ts";
import { runaway } from "./runaway.ts";
import { soak, soakTables } from "./soak.ts";
import { fillDisk, restartPostgres } from "./storage-faults.ts";

const REDIS = "redis-server";
const POSTGRES = "postgresql";

/** `needs` is a program that a machine may lack. */
export const DRILLS = [
  { name: "kill-embedded", run: (drill) => kill(drill, "embedded") },
  { name: "kill-redis", needs: REDIS, run: (drill) => kill(drill, "redis") },
  { name: "kill-backlog", needs: REDIS, run: killInBacklog },
  { name: "pause", needs: REDIS, run: (drill) => pause(drill, "redis") },
  { name: "reload-embedded", run: (drill) => reload(drill, "embedded") },
  { name: "reload-redis", needs: REDIS, run: (drill) => reload(drill, "redis") },
  { name: "stop-embedded", run: (drill) => stop(drill, "embedded") },
  { name: "stop-redis", needs: REDIS, run: (drill) => stop(drill, "redis") },
  { name: "stop-backlog", needs: REDIS, run: stopInBacklog },
  { name: "rollout-embedded", run: (drill) => rollout(drill, "embedded") },
  { name: "rollout-redis", needs: REDIS, run: (drill) => rollout(drill, "redis") },
  { name: "redis-restart", needs: REDIS, run: (drill) => restart(drill, "SIGTERM", "everysec") },
  { name: "redis-crash", needs: REDIS, run: (drill) => restart(drill, "SIGKILL", "always") },
  { name: "sentinel-ordered", needs: REDIS, run: orderedFailover },
  { name: "sentinel-killed", needs: REDIS, run: killedMaster },
  { name: "sentinel-replica", needs: REDIS, run: pausedReplica },
  { name: "postgres-restart", needs: POSTGRES, run: (drill) => restartPostgres(drill, false) },
  { name: "postgres-store-restart", needs: POSTGRES, run: (drill) => restartPostgres(drill, true) },
  ...Object.entries({ kill, pause, reload, stop, rollout }).map(([name, run]) => ({
    name: `${name}-postgres`,
    needs: POSTGRES,
    run: (drill) => run(drill, "postgres"),
  })),
  { name: "restore-embedded", run: (drill) => restore(drill, "embedded") },
  { name: "restore-redis", needs: REDIS, run: (drill) => restore(drill, "redis") },
  { name: "restore-postgres", needs: POSTGRES, run: (drill) => restore(drill, "postgres") },
  { name: "soak-tables", needs: POSTGRES, run: soakTables },
  { name: "full-disk", run: fillDisk },
  { name: "runaway", run: runaway },
  { name: "overload-busy", run: busyHandler },
  { name: "overload-slow", run: slowHandler },
  { name: "overload-large", run: largeBodies },
  { name: "overload-uploads", run: unfinishedBodies },
  { name: "soak", needs: REDIS, run: soak },
];
