// A run goes on with the graph that it began with, so it needs what that graph names, for the steps that it has left.
import type { HooksConfig } from "../../base/config/types.generated.ts";
import { type Graph, type GraphNode, graphOf, signalsOf } from "../../durable/workflows/graph.ts";
import { Field, isUnfinished, type Run, type StepRun } from "../../durable/workflows/run.ts";
import { hasSignal } from "../../durable/workflows/signals.ts";
import { plural } from "../../feature-kit/output.ts";
import { isDeclared } from "../../pipeline/middleware/names.ts";
import { bundleModules } from "../../sandbox/bundle.ts";
import { SandboxPolicy } from "../../sandbox/policy.ts";
import { parseReference } from "../../sandbox/reference.ts";
import type { StoredWork } from "./stored-work.ts";

type Need = [
  kind: "handler" | "job" | "workflow" | "middleware" | "sandbox" | "signal",
  name: string,
  sandbox?: string | undefined,
];

const PAGE = 200;

const hooksOf = ({ started, ...later }: HooksConfig = {}, isPending = false): Need[] =>
  [...Object.values(later), ...(isPending && started ? [started] : [])].map((job): Need => ["job", job]);

function needsOfStep({ declared, signals }: GraphNode, step: StepRun, run: Run): Need[] {
  const { handler, job, workflow, repeat, compensate, sandbox, use = [], on } = declared;
  const isAhead = isUnfinished(step) && !run.ending;
  const mayUndo = compensate !== undefined && (isUnfinished(step) || (step.undoable ?? 0) > 0);
  const needs: Need[] = mayUndo ? [["handler", compensate, sandbox]] : [];
  if (isAhead || mayUndo) needs.push(...use.map((name): Need => ["middleware", name]));
  if ((isAhead || mayUndo) && sandbox) needs.push(["sandbox", sandbox]);
  if (!isAhead) return needs;
  if (handler) needs.push(["handler", handler, sandbox]);
  if (job) needs.push(["job", job]);
  // A child that has started has a run of its own.
  if (workflow && (step.state === "pending" || repeat || (step.items && step.items.next < step.items.total)))
    needs.push(["workflow", workflow]);
  if (!hasSignal(run, signals)) needs.push(...signals.map((name): Need => ["signal", name]));
  return [...needs, ...hooksOf(on, step.state === "pending")];
}

const needsOf = (run: Run, graph: Graph): Need[] => [
  ...hooksOf(graph.on),
  ...[...graph.nodes.values()].flatMap((node) => needsOfStep(node, run.steps[node.name] as StepRun, run)),
];

class Runs {
  readonly #exports = new Map<string, readonly string[]>();

  constructor(private readonly work: StoredWork) {}

  async check(run: Run, graph: Graph): Promise<void> {
    const missing = new Set<string>();
    for (const need of needsOf(run, graph)) {
      if (!(await this.#isMet(need, run)))
        missing.add(need[0] === "handler" ? `the handler ${need[1]}` : `the ${need[0]} "${need[1]}"`);
    }
    for (const what of missing) {
      const word = (count: number): string =>
        `${plural(count, "unfinished run")} still ${count === 1 ? "needs" : "need"} ${what}, which is removed. One is ${run.id}.`;
      this.work.report.tally(
        "breaks",
        `workflow ${run.workflow}`,
        what,
        word,
        "Keep it until they have finished, or cancel them.",
      );
    }
  }

  async #isMet([kind, name, sandbox]: Need, { workflow }: Run): Promise<boolean> {
    const { config } = this.work.settings;
    if (kind === "handler") return this.#hasHandler(name, sandbox ?? config.jobDefaults.sandbox ?? "default");
    if (kind === "middleware") return isDeclared(name, config);
    if (kind === "sandbox") return name === "default" || Object.hasOwn(config.sandboxes, name);
    if (kind !== "signal") return Object.hasOwn(kind === "job" ? config.jobs : config.workflows, name);
    // The run would still take it, but code that follows app.yml no longer sends it.
    return Object.values(config.workflows[workflow]?.steps ?? {})
      .flatMap(signalsOf)
      .includes(name);
  }

  /** A handler that app.yml no longer names is still run from its file. */
  async #hasHandler(reference: string, sandbox: string): Promise<boolean> {
    const { program, config } = this.work.app;
    const { file, exportName } = parseReference(reference);
    const { engine } = new SandboxPolicy(sandbox, config.sandboxes);
    const key = `${engine} ${file}`;
    if (!this.#exports.has(key)) {
      const bundle =
        program.bundles[engine][file] ?? (await bundleModules([file], program.request, engine, () => undefined))[0];
      this.#exports.set(key, bundle?.exports ?? []);
    }
    return this.#exports.get(key)?.includes(exportName) ?? false;
  }
}

export async function checkStoredRuns(work: StoredWork): Promise<void> {
  const { records } = work.store;
  const runs = new Runs(work);
  for (const label of ["running", "compensating"]) {
    let cursor: string | undefined;
    do {
      const page = await records.list("run", { label, limit: PAGE, cursor });
      const found = await records.read(
        page.items.map((id) => ({ collection: "run", id, fields: [Field.run, Field.graph] })),
      );
      for (const { fields } of found)
        if (fields.run && fields.graph) await runs.check(JSON.parse(fields.run), graphOf(fields.graph));
      work.progress.add(found.length);
      cursor = page.cursor;
    } while (cursor);
  }
}
