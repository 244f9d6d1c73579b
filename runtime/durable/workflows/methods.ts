import { setImmediate as nextTurn } from "node:timers/promises";
import type { Config } from "../../base/config/types.generated.ts";
import { asBoolean, asId, asOptions, asString, optional } from "../../base/json/arguments.ts";
import { originOf } from "../../base/logging/origin.ts";
import type { Call, HostMethods } from "../../sandbox/call.ts";
import type { Catalog } from "../jobs/catalog.ts";
import { asInputs } from "../jobs/methods.ts";
import { DATA_GRAPH, dataGraph } from "./data-graph.ts";
import type { IncomingEvent, NewRun } from "./run.ts";
import type { StartOptions, Workflows } from "./workflows.ts";

/** A method whose first argument is the id of a run. */
type RunMethod<Result> = (args: readonly unknown[], call: Call) => Promise<Result>;

const SLICE = 1000;

/** Works through a list a slice at a time. A hundred thousand runs at once would hold up every request for seconds. */
async function inSlices<Item, Result>(
  items: readonly Item[],
  work: (item: Item, index: number) => Result | Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let from = 0; from < items.length; from += SLICE) {
    if (from > 0) await nextTurn();
    results.push(
      ...(await Promise.all(items.slice(from, from + SLICE).map((item, index) => work(item, from + index)))),
    );
  }
  return results;
}

export function grantedWorkflow(given: unknown, call: Call): string {
  const name = asString(given, "The workflow's name");
  call.policy.require("workflows", name === DATA_GRAPH ? undefined : name);
  return name;
}

export function startOptions(given: unknown, call: Call): StartOptions {
  return { id: optional(asOptions(given, ["id"]).id, "id", asId), ...originOf(call.options.logFields) };
}

export function workflowMethods(workflows: Workflows, catalog: Catalog, config: Config): HostMethods<"workflows"> {
  const graph = (steps: unknown, options: unknown, call: Call): NewRun => {
    grantedWorkflow(DATA_GRAPH, call);
    const source = dataGraph(steps, catalog, config);
    for (const { job } of Object.values(source.steps)) call.policy.require("jobs", job);
    return workflows.prepareGraph(source, startOptions(options, call));
  };
  const createAll = (newRuns: NewRun[]): Promise<{ id: string }[]> =>
    inSlices(newRuns, async (newRun) => ({ id: (await workflows.create(newRun)).id }));

  const onRun =
    <Result>(act: (id: string, args: readonly unknown[]) => Promise<Result>): RunMethod<Result> =>
    async ([given, ...args], call) => {
      const id = asId(given, "id");
      const granted = call.policy.granted("workflows");
      if (!granted) call.policy.require("workflows");
      const run = granted === true ? undefined : await workflows.engine.current(id);
      if (run) grantedWorkflow(run.workflow, call);
      return act(id, args);
    };
  const intervening = (eventOf: (args: readonly unknown[]) => IncomingEvent): RunMethod<void> =>
    onRun((id, args) => workflows.intervene(id, eventOf(args)));
  const relaxing = (type: "removeDependency" | "ignoreDependency"): RunMethod<void> =>
    intervening(([step, need]) => ({ type, step: asString(step, "step"), need: asString(need, "need") }));

  return {
    "workflows.start": ([name, input, options], call) =>
      workflows.start(grantedWorkflow(name, call), input, startOptions(options, call)),
    "workflows.startMany": async ([given, inputs], call) => {
      const name = grantedWorkflow(given, call);
      const options = startOptions(undefined, call);
      return createAll(
        await inSlices(asInputs(inputs), (input, index) => workflows.prepare(name, input, options, String(index))),
      );
    },
    "workflows.startGraph": ([steps, options], call) => workflows.create(graph(steps, options, call)),
    "workflows.startGraphs": async ([graphs], call) =>
      createAll(await inSlices(asInputs(graphs), (steps) => graph(steps, undefined, call))),
    "workflows.get": onRun((id) => workflows.views.get(id)),
    "workflows.tree": onRun((id) => workflows.views.tree(id)),
    "workflows.history": onRun((id) => workflows.views.history(id)),
    "workflows.signal": onRun(async (id, [name, data, options]) => {
      const isReported = optional(asOptions(options, ["report"]).report, "report", asBoolean);
      const report = await workflows.signal(id, asString(name, "The signal's name"), data);
      return isReported ? report : undefined;
    }),
    "workflows.cancel": intervening(() => ({ type: "cancel" })),
    "workflows.retry": onRun((id, [options]) =>
      workflows.retry(id, optional(asOptions(options, ["latest"]).latest, "latest", asBoolean)),
    ),
    "workflows.compensate": intervening(() => ({ type: "compensate" })),
    "workflows.fail": intervening(([step, reason]) => ({
      type: "fail",
      step: asString(step, "step"),
      reason: optional(reason, "reason", asString)?.slice(0, 1000),
    })),
    "workflows.removeDependency": relaxing("removeDependency"),
    "workflows.ignoreDependency": relaxing("ignoreDependency"),
    "workflows.detach": intervening(([step]) => ({ type: "detach", step: asString(step, "step") })),
  };
}
