import assert from "node:assert/strict";
import { until } from "../support/project.ts";
import { PATIENCE_MS } from "./load.ts";
import { workOf } from "./mixed-app.ts";
import { Rig } from "./rig.ts";

/** Backs up under load, lets the app go on, and then puts the backup back. On PostgreSQL the database is there too. */
export async function restore(drill, store) {
  const env = await drill.store(store);
  const rig = await Rig.start(drill, { env: { ...env, ...(store === "postgres" && { DATABASE_URL: env.REDIS_URL }) } });
  const { load, ledger } = rig;
  const succeeds = async (...args) => {
    const { code, output } = await rig.startApp.run(...args);
    assert.equal(code, 0, output);
  };
  await load.flows(drill.sized(10, 100));
  // Nothing ends from here until the backup is over, so all that is unfinished now must be in it.
  await rig.holdWork();
  const [acknowledged, owed] = [[...load.acknowledged], [...rig.unfinished]];
  const endedBefore = new Set(ledger.ended);
  await succeeds("backup", "taken");
  assert.ok(load.acknowledged.length > acknowledged.length, "The app did not serve during the backup");
  rig.releaseWork();
  await load.flows(drill.sized(10, 100));
  await rig.audit({ mayRepeat: false });
  const later = await rig.server.get("/rows");
  await rig.server.stop();

  ledger.ended = endedBefore;
  await succeeds("restore", "taken", "--force");
  await rig.boot();
  const rows = await rig.server.get("/rows");
  assert.ok(rows.length < later.length, "Rows from after the backup are still there");
  assert.deepEqual(
    acknowledged.filter((key) => key.startsWith("request") && !rows.includes(key)),
    [],
  );
  // Each row was committed with a job, so also those written during the backup must have theirs.
  const missing = () => [...owed, ...rows].flatMap(workOf).filter((part) => !ledger.ended.has(part));
  drill.notes.push(`${missing().length} jobs and steps were left to do after the restore`);
  await until(() => missing().length === 0, PATIENCE_MS).catch(() => {});
  assert.deepEqual(missing(), [], "Work in the backup was not finished");
}
