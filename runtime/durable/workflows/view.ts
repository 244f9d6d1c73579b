import type { Store } from "../../data/store/store.ts";
import { isoTime } from "../jobs/view.ts";
import type { RunEvent, RunStatus, StepStatus } from "./api.ts";
import type { HistoryEntry } from "./decision.ts";
import { graphOf } from "./graph.ts";
import { Field, hasOutput, type Run } from "./run.ts";

const MAX_CHILDREN_SHOWN = 100;
const MAX_RUNS_IN_TREE = 1000;

export type RunSummary = Pick<RunStatus, "id" | "workflow" | "state" | "error" | "parent" | "createdAt" | "finishedAt">;

const parse = (text: string | undefined): unknown => JSON.parse(text ?? "null");

function summaryOf({ id, workflow, state, error, parent, createdAt, finishedAt, steps }: Run): RunSummary {
  const stuck = Object.entries(steps).filter(([, step]) => step.state === "compensationFailed");
  const notes = stuck.map(([name, step]) => `. The compensation of "${name}" failed: ${step.error?.message}`).join("");
  return {
    id,
    workflow,
    state,
    error: error ? { ...error, message: error.message + notes } : null,
    parent: parent?.run ?? null,
    createdAt: new Date(createdAt).toISOString(),
    finishedAt: isoTime(finishedAt),
  };
}

/** Runs as handlers, the admin API and the command line show them. */
export class RunViews {
  constructor(private readonly store: Store) {}

  async get(id: string): Promise<RunStatus | undefined> {
    const found = await this.#read(id, (run) => [
      Field.graph,
      Field.input,
      Field.output,
      ...Object.keys(run.steps).map((name) => Field.stepOutput(name)),
      ...Object.keys(run.steps).flatMap((name) => (run.steps[name]?.items?.failed ? Field.failures(name) : [])),
    ]);
    if (!found) return undefined;
    const { run, fields } = found;
    const { nodes } = graphOf(fields[Field.graph] ?? "");
    const working = run.tasks.filter(({ kind, index }) => kind === "job" && index === undefined);
    const jobs = new Map(
      await Promise.all(working.map(async ({ id: task, step }) => [step, await this.store.jobs.get(task)] as const)),
    );
    const steps = Object.entries(run.steps).map(([name, step]): [string, StepStatus] => {
      const { state, removed, items, rounds, child } = step;
      const failures = (hasOutput(step) && fields[Field.failures(name)]) || "[]";
      const job = jobs.get(name);
      return [
        name,
        {
          state,
          needs: (nodes.get(name)?.declared.needs ?? []).filter((need) => !removed?.includes(need)),
          attempts: job?.attempts ?? step.attempts ?? 0,
          output: hasOutput(step) ? parse(fields[Field.stepOutput(name)]) : null,
          error: step.error ?? (job?.result ? JSON.parse(job.result) : null),
          startedAt: isoTime(step.startedAt),
          finishedAt: isoTime(step.finishedAt),
          ...(items && { items: { total: items.total, done: items.done } }),
          ...(nodes.get(name)?.declared.tolerate && { failures: JSON.parse(failures) }),
          ...(rounds !== undefined && { rounds }),
          ...(child && { child }),
        },
      ];
    });
    return {
      ...summaryOf(run),
      input: parse(fields[Field.input]),
      output: parse(fields[Field.output]),
      steps: Object.fromEntries(steps),
    };
  }

  async tree(id: string, budget = { left: MAX_RUNS_IN_TREE }): Promise<RunStatus | undefined> {
    const status = budget.left-- > 0 ? await this.get(id) : undefined;
    for (const [name, step] of Object.entries(status?.steps ?? {})) {
      const names = Array.from({ length: Math.min(step.items?.total ?? 0, MAX_CHILDREN_SHOWN) }, (_, index) =>
        Field.child(name, index),
      );
      const fields = names.length > 0 ? (await this.#read(id, () => names))?.fields : undefined;
      const ids = [
        step.child ?? [],
        names.flatMap((field) => (fields?.[field] ? String(parse(fields[field])) : [])),
      ].flat();
      if (ids.length > 0)
        step.children = (await Promise.all(ids.map((child) => this.tree(child, budget)))).flatMap(
          (child) => child ?? [],
        );
    }
    return status;
  }

  /** An output is stored once, so after a retry only the latest completion shows one. */
  async history(id: string): Promise<RunEvent[] | undefined> {
    const namesOf = ({ historyLength }: Run): string[] =>
      Array.from({ length: historyLength }, (_, index) => Field.history(index + 1));
    const [found, status] = await Promise.all([this.#read(id, namesOf), this.get(id)]);
    if (!found || !status) return undefined;
    const recorded = namesOf(found.run).flatMap((name): HistoryEntry[] => JSON.parse(found.fields[name] ?? "[]"));
    const latest = new Map(
      recorded.filter(({ event }) => event.endsWith(".completed")).map((entry) => [entry.step, entry]),
    );
    const signalFields = recorded.flatMap(({ signal }) => (signal ? Field.signal(signal.name, signal.number) : []));
    const signals = signalFields.length > 0 ? (await this.#read(id, () => signalFields))?.fields : undefined;
    return recorded.map((entry) => {
      const { event, at, step, error, signal } = entry;
      const output =
        latest.get(step) === entry ? (step === undefined ? status : status.steps[step])?.output : undefined;
      const shown = {
        event,
        runId: id,
        workflow: status.workflow,
        step,
        at: new Date(at).toISOString(),
        output,
        error,
      };
      if (!signal) return shown;
      return { ...shown, signal: signal.name, data: parse(signals?.[Field.signal(signal.name, signal.number)]) };
    });
  }

  /** The newest first. */
  async list({
    state,
    limit,
    cursor,
  }: {
    state?: string;
    limit: number;
    cursor?: string;
  }): Promise<{ runs: RunSummary[]; count: number; cursor: string | null }> {
    const page = await this.store.records.list("run", { label: state, limit, cursor });
    const records = await this.store.records.read(
      page.items.map((id) => ({ collection: "run", id, fields: [Field.run] })),
    );
    const runs = records.flatMap(({ fields }) => (fields.run ? summaryOf(JSON.parse(fields.run)) : []));
    return { runs, count: runs.length, cursor: page.cursor ?? null };
  }

  /** The run says which fields there are. The second read brings the run again, so that the two agree. */
  async #read(
    id: string,
    namesOf: (run: Run) => string[],
  ): Promise<{ run: Run; fields: Record<string, string> } | undefined> {
    const read = async (names: string[]): Promise<Record<string, string>> =>
      (await this.store.records.read([{ collection: "run", id, fields: [Field.run, ...names] }]))[0]?.fields ?? {};
    const first = (await read([])).run;
    const fields = first === undefined ? {} : await read(namesOf(JSON.parse(first)));
    return fields.run === undefined ? undefined : { run: JSON.parse(fields.run), fields };
  }
}
