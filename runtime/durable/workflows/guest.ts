import type { TransactionalFeature } from "../../data/database/guest.ts";
import type { ArgumentsOf, MethodName } from "../../host-methods.ts";
import type { GuestCall } from "../../sandbox/guest/call.ts";
import { boundToCall } from "../../sandbox/guest/context.ts";
import { exactJson } from "../../sandbox/guest/exact-json.ts";
import { callHost } from "../../sandbox/guest/host.ts";

type WorkflowMethod = Extract<MethodName, `workflows.${string}`>;

/** A method of `ctx.workflows` that hands its arguments on as they are. */
const passing =
  <Name extends WorkflowMethod>(call: GuestCall, method: Name) =>
  async (...args: ArgumentsOf<Name>) => {
    const exact = args.map((arg) => exactJson(arg, "The argument")) as ArgumentsOf<Name>;
    return callHost(call, method, ...exact);
  };

const workflowsCapability = boundToCall({
  workflows: (call) => ({
    startMany: passing(call, "workflows.startMany"),
    startGraph: passing(call, "workflows.startGraph"),
    startGraphs: passing(call, "workflows.startGraphs"),
    get: passing(call, "workflows.get"),
    tree: passing(call, "workflows.tree"),
    history: passing(call, "workflows.history"),
    cancel: passing(call, "workflows.cancel"),
    retry: passing(call, "workflows.retry"),
    compensate: passing(call, "workflows.compensate"),
    fail: passing(call, "workflows.fail"),
    removeDependency: passing(call, "workflows.removeDependency"),
    ignoreDependency: passing(call, "workflows.ignoreDependency"),
    detach: passing(call, "workflows.detach"),
    start: async (name: string, input: unknown = {}, options?: object) =>
      callHost(call, "workflows.start", name, exactJson(input, "input"), options),
    signal: async (id: string, name: string, data: unknown = {}, options?: object) =>
      callHost(call, "workflows.signal", id, name, exactJson(data, "data"), options),
  }),
  step: (call) => call.context.step,
});

export const workflowsGuest: TransactionalFeature = {
  capabilities: [workflowsCapability],
  inTransaction: (defer) => ({
    workflows: {
      start: async (name: string, input: unknown = {}, options?: object) =>
        defer("workflows", name, exactJson(input, "input"), options),
    },
  }),
};
