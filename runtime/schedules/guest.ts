import { exactJson } from "../sandbox/guest/exact-json.ts";
import { ask } from "../sandbox/guest/host.ts";
import type { Context } from "./api.ts";

export const schedulesCapability: Context = {
  schedules: {
    add: async (name, spec) => ask("schedules.add", name, exactJson(spec, "spec")),
    remove: (name) => ask("schedules.remove", name),
  },
};
