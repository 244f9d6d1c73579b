import { callOf } from "../sandbox/guest/context.ts";
import { exactJson } from "../sandbox/guest/exact-json.ts";
import { ask } from "../sandbox/guest/host.ts";

const AS_GIVEN =
  "startMany startGraph startGraphs get tree history cancel retry compensate fail removeDependency ignoreDependency detach";

const passing =
  (method: string) =>
  async (...args: unknown[]) =>
    ask(`workflows.${method}`, ...args.map((arg) => exactJson(arg, "The argument")));

export const workflowsCapability = {
  workflows: {
    ...Object.fromEntries(AS_GIVEN.split(" ").map((method) => [method, passing(method)])),
    start: async (name: string, input: unknown = {}, options?: object) =>
      ask("workflows.start", name, exactJson(input, "input"), options),
    signal: async (id: string, name: string, data: unknown = {}) =>
      ask("workflows.signal", id, name, exactJson(data, "data")),
  },
  get step(): unknown {
    return callOf(this).context.step;
  },
};
