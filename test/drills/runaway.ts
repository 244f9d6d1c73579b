import assert from "node:assert/strict";
import { until } from "../support/project.ts";
import { HttpClient } from "./http-client.ts";
import { PATIENCE_MS } from "./load.ts";
import { Rig } from "./rig.ts";

/** A loop that never ends, a leak from call to call, and a leak that can cost the process a thread. */
export async function runaway(drill) {
  const rig = await Rig.start(drill);
  const client = drill.own(new HttpClient(), (made) => made.close());
  const call = (path) => client.post(rig.server.url + path);
  const fault = async () => {
    rig.releaseWork();
    let isSpinning = true;
    const spinning = until(async () => assert.equal(await call("/spin"), 500) ?? !isSpinning, PATIENCE_MS);
    await Promise.all([spinning, rig.load.flows(drill.sized(20, 200)).finally(() => (isSpinning = false))]);
    await until(async () => (await call("/leak")) === 500, PATIENCE_MS);
    assert.equal(await call("/leak"), 204, "The module did not start afresh");
    assert.equal(await call("/map"), 500);
  };
  await rig.suffer(fault, { mayRepeat: false });
  assert.deepEqual(rig.load.failedRequests, []);
}
