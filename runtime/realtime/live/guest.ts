import type { GuestCall } from "../../sandbox/guest/call.ts";
import { boundToCall } from "../../sandbox/guest/context.ts";
import { exactJson } from "../../sandbox/guest/exact-json.ts";
import { notifyHost } from "../../sandbox/guest/host.ts";
import type { GuestFeature } from "../../sandbox/guest/pump.ts";
import type { LivePage } from "./api.ts";
import { MAX_PUSHED_LENGTH } from "./protocol.ts";

function pageOf(call: GuestCall): LivePage {
  let pushed = 0;
  const requireRunning = (): void => {
    if (!call.isRunning) throw new TypeError("ctx.live can be used only until the component's handler returns");
  };
  return {
    push(name, data) {
      requireRunning();
      if (typeof name !== "string") throw new TypeError("live.push takes a name, and then data");
      const exact = data === undefined ? null : exactJson(data, "data");
      pushed += JSON.stringify([name, exact]).length;
      if (pushed > MAX_PUSHED_LENGTH) throw new RangeError("What one handler pushes is larger than the limit of 512KB");
      notifyHost(call, "live.push", name, exact);
    },
    resetForm() {
      requireRunning();
      notifyHost(call, "live.resetForm");
    },
  };
}

export const liveGuest: GuestFeature = {
  capabilities: [boundToCall({ live: (call) => (call.context.isLive ? pageOf(call) : undefined) })],
};
