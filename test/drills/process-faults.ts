import assert from "node:assert/strict";
import { isAlive, until } from "../support/project.ts";
import { whilePaused } from "./drill.ts";
import { HttpClient } from "./http-client.ts";
import { PATIENCE_MS } from "./load.ts";
import { Rig } from "./rig.ts";

const SHORT_LEASE = "2s";

/** On a shared store, two processes share the port and the work. */
async function rigOn(store, drill, settings = {}) {
  const shared = store !== "embedded" && { workers: 2, env: await drill.store(store) };
  return Rig.start(drill, { ...settings, ...shared });
}

export async function kill(drill, store) {
  const rig = await rigOn(store, drill, { lease: SHORT_LEASE });
  await rig.suffer(async ({ round }) => {
    const [pid] = await rig.server.children();
    process.kill(pid, "SIGKILL");
    await until(() => rig.said("died (SIGKILL)") === round, PATIENCE_MS);
  });
  assert.ok(drill.figures.twice > 0, "The kill interrupted nothing");
}

export async function pause(drill, store) {
  const rig = await rigOn(store, drill, { lease: SHORT_LEASE });
  const isAnswered = () => {
    const client = drill.own(new HttpClient(), (made) => made.close());
    const late = new Promise((done) => setTimeout(done, 2000));
    return Promise.race([client.post(`${rig.server.url}/nowhere`), late]);
  };
  await rig.suffer(async ({ held }) => {
    const [pid] = await rig.server.children();
    await whilePaused(pid, async () => {
      rig.releaseWork();
      // Those that the paused process holds can end only once its leases have run out.
      await until(() => held.every((key) => rig.ledger.ended.has(key)), PATIENCE_MS);
      const newConnectionsAvoidIt = async () =>
        (await Promise.all(Array.from({ length: 8 }, isAnswered))).every(Boolean);
      await until(newConnectionsAvoidIt);
    });
  });
  assert.ok(drill.figures.twice > 0, "The pause interrupted nothing");
}

export async function reload(drill, store) {
  const rig = await rigOn(store, drill);
  const fault = async ({ round }) => {
    const old = await rig.server.children();
    rig.server.child.kill("SIGHUP");
    await until(() => rig.said("reloaded") === round, PATIENCE_MS);
    rig.releaseWork();
    await until(() => !old.some(isAlive), PATIENCE_MS);
    assert.equal((await rig.server.children()).length, rig.workers);
  };
  await rig.suffer(fault, { mayRepeat: false });
  assert.deepEqual(rig.load.failedRequests, []);
}

export async function stop(drill, store) {
  const rig = await rigOn(store, drill);
  const fault = async () => {
    const { server } = rig;
    // Every process is signalled, as by systemd or a kill of the group.
    for (const pid of await server.children()) process.kill(pid, "SIGTERM");
    const exited = server.stop();
    await server.logged("stopping on SIGTERM");
    rig.load.url = undefined;
    rig.releaseWork();
    await until(() => !isAlive(server.child.pid), PATIENCE_MS);
    assert.equal(await exited, 0);
    assert.doesNotMatch(server.output, /replacing/);
    await rig.boot();
  };
  await rig.suffer(fault, { mayRepeat: false });
}
