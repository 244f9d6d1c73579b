import { boundToCall } from "../../sandbox/guest/context.ts";
import { exactJson } from "../../sandbox/guest/exact-json.ts";
import { callHost } from "../../sandbox/guest/host.ts";
import type { GuestFeature } from "../../sandbox/guest/pump.ts";
import type { Context } from "./api.ts";

const schedulesCapability: Context = boundToCall<Context>({
  schedules: (call) => ({
    add: async (name, spec) => callHost(call, "schedules.add", name, exactJson(spec, "spec")),
    remove: (name) => callHost(call, "schedules.remove", name),
    pause: (name) => callHost(call, "schedules.pause", name),
    resume: (name) => callHost(call, "schedules.resume", name),
    backfill: (name, span) => callHost(call, "schedules.backfill", name, span),
  }),
});

export const schedulesGuest: GuestFeature = { capabilities: [schedulesCapability] };
