import { randomBytes } from "node:crypto";
import { suggest } from "../../base/config/nearest.ts";
import type { Config } from "../../base/config/types.generated.ts";
import { Conflict } from "../../base/errors/errors.ts";
import { asStorable, UnknownName } from "../../base/json/arguments.ts";
import type { Origin } from "../../base/logging/origin.ts";
import { newId } from "../../data/store/id.ts";
import { requireChecked } from "../../pipeline/validation/require-valid.ts";
import type { Validations } from "../../pipeline/validation/validations.ts";
import type { Started } from "./api.ts";
import { DATA_GRAPH } from "./data-graph.ts";
import { type Engine, NoSuchRun } from "./engine.ts";
import { type GraphSource, sourceOf } from "./graph.ts";
import type { IncomingEvent, NewRun } from "./run.ts";
import type { RunViews } from "./view.ts";

export type StartOptions = Partial<Pick<NewRun, "id" | "parent">> & Origin;

const KEY_PREFIX = randomBytes(9).toString("base64url").replace(/^[-_]/, "r");
let keys = 0;

function newRunOf(
  workflow: string,
  graph: string,
  input: unknown,
  { id, parent, requestId, traceparent }: StartOptions,
): NewRun {
  const named = (id !== undefined && !parent) || undefined;
  const key = KEY_PREFIX + (++keys).toString(36);
  return {
    id: id ?? newId(),
    named,
    key,
    workflow,
    parent,
    requestId,
    traceparent,
    graph,
    input: asStorable(input, "A run's input"),
  };
}

/** Starts runs and acts on them, for handlers, the admin API and the command line alike. */
export class Workflows {
  readonly #graphs: ReadonlyMap<string, string>;

  constructor(
    private readonly config: Config,
    private readonly validations: Validations,
    readonly engine: Engine,
    readonly views: RunViews,
  ) {
    this.#graphs = new Map(
      Object.entries(config.workflows).map(([name, workflow]) => [name, JSON.stringify(sourceOf(workflow, config))]),
    );
  }

  /** Checks the name and the input. `path` starts the keys of what is wrong with it. */
  async prepare(name: string, input: unknown, options: StartOptions = {}, path = ""): Promise<NewRun> {
    const graph = this.#graphs.get(name);
    if (graph === undefined) {
      throw new UnknownName(
        `There is no workflow named "${name}". ${suggest(name, [...this.#graphs.keys()], "Declare it under workflows")}`,
      );
    }
    const declared = this.config.workflows[name]?.input;
    await requireChecked(declared ? this.validations.get(declared) : undefined, input, {}, path);
    return newRunOf(name, graph, input, options);
  }

  prepareGraph(source: GraphSource, options: StartOptions): NewRun {
    return newRunOf(DATA_GRAPH, asStorable(source, "The graph"), {}, options);
  }

  async create(newRun: NewRun): Promise<Started> {
    return { id: newRun.id, duplicate: !(await this.engine.create(newRun)) };
  }

  async start(name: string, input: unknown, options?: StartOptions): Promise<Started> {
    return this.create(await this.prepare(name, input, options));
  }

  async signal(id: string, name: string, data: unknown): Promise<{ delivered: boolean }> {
    const run = await this.engine.current(id);
    if (!run) throw new NoSuchRun(id);
    const signals = this.config.workflows[run.workflow]?.signals ?? {};
    const declared = Object.hasOwn(signals, name) ? signals[name] : undefined;
    await requireChecked(declared ? this.validations.get(declared) : undefined, data, {});
    const history = await this.engine.apply(id, { type: "signal", name, data: asStorable(data, "A signal's data") });
    return { delivered: !history.some(({ signal }) => signal?.name === name) };
  }

  /** With `isLatest`, the run goes on with the graph that is deployed now. */
  async retry(id: string, isLatest = false): Promise<void> {
    const run = isLatest ? await this.engine.current(id) : undefined;
    const graph = run && this.#graphs.get(run.workflow);
    if (run && !graph)
      throw new Conflict(`The run has no latest graph, as app.yml declares no workflow named "${run.workflow}"`);
    await this.engine.apply(id, { type: "retry", graph });
  }

  async intervene(id: string, event: IncomingEvent): Promise<void> {
    await this.engine.apply(id, event);
  }

  /** Throws where a view would give nothing. */
  async require<View extends "get" | "tree" | "history">(
    view: View,
    id: string,
  ): Promise<NonNullable<Awaited<ReturnType<RunViews[View]>>>> {
    const found = await this.views[view](id);
    if (!found) throw new NoSuchRun(id);
    return found as NonNullable<Awaited<ReturnType<RunViews[View]>>>;
  }
}
