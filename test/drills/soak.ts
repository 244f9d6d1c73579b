import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { until } from "../support/project.ts";
import { PATIENCE_MS } from "./load.ts";
import { collectedMemory, inMegabytes, MB, PROBED } from "./memory.ts";
import { Rig } from "./rig.ts";

const STAGES = 10;
/** Each isolate remembers its last 4,096 calls. The short soak ends before that has stopped growing. */
const STILL_FILLING = 2.5 * MB;
const MOST_GROWTH = { heap: 3 * MB, resident: 48 * MB };

/** Work in hand only ever adds to a reading, and a leak raises even the least. */
const leastOf = (readings) =>
  Object.fromEntries(Object.keys(MOST_GROWTH).map((kind) => [kind, Math.min(...readings.map((one) => one[kind]))]));

async function soakOn(store, drill, env) {
  const rig = await Rig.start(drill, { keep: "2s", perSecond: drill.sized(200, 60), env: { ...PROBED, ...env } });
  const processes = await rig.server.children();
  const readings = [];
  for (let stage = 1; stage <= STAGES; stage++) {
    // The short soak counts work, so that a slow machine checks as much as a quick one.
    await (drill.isFull ? sleep(60_000) : until(() => rig.load.acknowledged.length >= stage * 400, PATIENCE_MS));
    await rig.settle();
    readings.push(await collectedMemory(rig.server));
    rig.resume();
  }
  await rig.audit({ mayRepeat: false });
  assert.deepEqual(rig.load.refused, {});
  assert.deepEqual(await rig.server.children(), processes, "The serving process was replaced");
  // The first stages fill caches and compile code.
  const [from, to] = [leastOf(readings.slice(2, 5)), leastOf(readings.slice(-3))];
  const kinds = Object.keys(MOST_GROWTH);
  drill.notes.push(
    `${store}: ${kinds.map((kind) => `${kind} ${inMegabytes(from[kind])} → ${inMegabytes(to[kind])}`).join(", ")}`,
  );
  for (const kind of kinds) {
    const series = readings.map((reading) => inMegabytes(reading[kind])).join(" ");
    const allowed = MOST_GROWTH[kind] + (drill.isFull ? 0 : STILL_FILLING);
    assert.ok(to[kind] - from[kind] < allowed, `On ${store}, ${kind} memory grows: ${series}`);
  }
}

export async function soak(drill) {
  const { url } = await drill.redis();
  const results = await Promise.allSettled([soakOn("embedded", drill), soakOn("redis", drill, { REDIS_URL: url })]);
  for (const { status, reason } of results) if (status === "rejected") throw reason;
}

/** Rows come and go all the time, so the tables stay small only if their space is used again. */
export async function soakTables(drill) {
  const { url } = await drill.postgres();
  const client = drill.own(new pg.Client(url), (made) => made.end());
  await client.connect();
  const rig = await Rig.start(drill, { keep: "2s", perSecond: 1000, env: { REDIS_URL: url } });
  // The ids that the outbox has delivered are remembered for longer than the soak lasts, so `kv` is still filling.
  const sql =
    "select relname as name, pg_total_relation_size(relid)::integer as size from pg_stat_user_tables order by 2 desc";
  const sizes = [];
  let tables;
  for (let stage = 1; stage <= STAGES; stage++) {
    // It has no short version: autovacuum comes once a minute, and the sizes take several rounds of it to settle.
    await sleep(60_000);
    tables = (await client.query(sql)).rows;
    sizes.push(tables.reduce((sum, { name, size }) => (name === "kv" ? sum : sum + size), 0));
  }
  await rig.audit({ mayRepeat: false });
  const series = sizes.map(inMegabytes).join(" ");
  const largest = tables.slice(0, 6).map(({ name, size }) => `${name} ${inMegabytes(size)}`);
  drill.notes.push(`tables and indexes: ${series}`, `at the end: ${largest.join(", ")}`);
  assert.ok(Math.max(...sizes.slice(-3)) < 1.25 * Math.max(...sizes.slice(0, 5)), `The tables grow: ${series}`);
}
