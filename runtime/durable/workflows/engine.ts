import { Conflict, NotFound } from "../../base/errors/errors.ts";
import { noteProgress } from "../../base/logging/progress.ts";
import { batched, batchLength } from "../../data/store/batcher.ts";
import { type Settlement, weightOf } from "../../data/store/job-store.ts";
import {
  type Change,
  type ChangeResult,
  type RecordQuery,
  type Records,
  type StoredRecord,
  weightOfChange,
} from "../../data/store/store.ts";
import { rehashed } from "../../sandbox/rehash.ts";
import { ID_WINDOW_MS } from "../jobs/catalog.ts";
import { decide, initialRun } from "./decide.ts";
import { Decision, FieldsNotLoaded, type HistoryEntry } from "./decision.ts";
import type { Dispatcher } from "./dispatcher.ts";
import { graphOf } from "./graph.ts";
import { Field, type IncomingEvent, isOver, type NewRun, type Run } from "./run.ts";
import { RunCache, RunSnapshot } from "./run-cache.ts";

export class NoSuchRun extends NotFound {
  constructor(id: string) {
    super(
      `There is no run ${id}. A finished run is kept only as long as its workflow's \`keep\` says, and one from a transaction exists only once a worker has started it.`,
    );
  }
}

interface Pending {
  readonly event: IncomingEvent;
  /** The job that brought it, which is settled in the same change. Without one, it is an intervention. */
  readonly settlement: Settlement | undefined;
  resolve(history: readonly HistoryEntry[]): void;
  reject(error: unknown): void;
}

/** Events from the run's own jobs go together. An intervention goes alone, as its refusal must not undo the others. */
function takeBatch(queue: Pending[]): Pending[] {
  const firstIntervention = queue.findIndex(({ settlement }) => !settlement);
  const count = firstIntervention === -1 ? queue.length : Math.max(firstIntervention, 1);
  return queue.splice(
    0,
    batchLength(queue, { count, weigh: ({ settlement }) => (settlement ? weightOf(settlement) : 0) }),
  );
}

/** `holder` is the workflow whose run has the id, if that is known. */
function refuseClash({ id, workflow }: NewRun, holder: string | undefined): false {
  if (holder === undefined || holder === workflow) return false;
  throw new Conflict(`The id ${id} belongs to a run of ${holder}, so ${workflow} was not started. Use another id.`);
}

/**
 * Makes and stores decisions. A change is a compare-and-set, so one worker at a time advances a run, and a process takes
 * all that has happened to a run since its last change in the next.
 */
export class Engine {
  readonly #cache: RunCache;
  #pending = new Map<string, Pending[]>();
  readonly #commit: (change: Change) => Promise<ChangeResult>;
  readonly #read: (query: RecordQuery) => Promise<StoredRecord>;

  constructor(
    records: Records,
    private readonly dispatcher: Dispatcher,
    private readonly now: () => number = Date.now,
  ) {
    this.#cache = new RunCache(records);
    this.#commit = batched(
      (changes) => {
        noteProgress();
        this.#pending = rehashed(this.#pending);
        return records.commit(changes);
      },
      { count: 250, weigh: weightOfChange },
    );
    this.#read = batched((queries) => records.read(queries));
  }

  /** Gives false, having settled nothing, if the id has been used. Throws if that was for another workflow. */
  async create(newRun: NewRun, settlement?: Settlement): Promise<boolean> {
    const { id, named } = newRun;
    const remembered = named && (await this.#read({ collection: "run-id", id, fields: ["workflow"] }));
    if (remembered && remembered.version > 0) return refuseClash(newRun, remembered.fields.workflow);
    const graph = graphOf(newRun.graph);
    const decision = new Decision(initialRun(newRun, graph, this.now()), graph, new Map(), this.now());
    decision.writes.set(Field.graph, newRun.graph).set(Field.input, newRun.input);
    decision.record("run.started", undefined, undefined, graph.on);
    decide(decision, []);
    const result = await this.#store(decision, new RunSnapshot(0), settlement ? [settlement] : []);
    if (result !== "conflict") return true;
    const { run } = (await this.#read({ collection: "run", id, fields: [Field.run] })).fields;
    return refuseClash(newRun, run && (JSON.parse(run) as Run).workflow);
  }

  /** The run as it is now. */
  async current(id: string): Promise<Run | undefined> {
    return (await this.#cache.refresh(id))?.takeRun();
  }

  /** Gives what the change added to the run's history. */
  apply(id: string, event: IncomingEvent, settlement?: Settlement): Promise<readonly HistoryEntry[]> {
    return new Promise((resolve, reject) => {
      const waiting = this.#pending.get(id);
      const queue = waiting ?? [];
      queue.push({ event, settlement, resolve, reject });
      if (waiting) return;
      this.#pending.set(id, queue);
      process.nextTick(() => this.#drain(id, queue));
    });
  }

  async #drain(id: string, queue: Pending[]): Promise<void> {
    while (queue.length > 0) {
      const batch = takeBatch(queue);
      try {
        const history = await this.#advance(id, batch);
        // One lost lease spoils a batch, so the others then go alone.
        if (!history && batch.length > 1) {
          for (const one of batch) await this.#advance(id, [one]);
        }
        for (const { resolve } of batch) resolve(history ?? []);
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
    }
    this.#pending.delete(id);
  }

  /** Decides afresh until a decision has every field that it needs, and was made from the latest version. Gives its history, unless a lease was lost. */
  async #advance(id: string, batch: readonly Pending[]): Promise<HistoryEntry[] | undefined> {
    const events = batch.map(({ event }) => event);
    const settlements = batch.flatMap(({ settlement }) => settlement ?? []);
    // An intervention may be refused. That writes nothing, so no version would show that it came from an old snapshot.
    let snapshot = (settlements.length > 0 && this.#cache.peek(id)) || (await this.#cache.refresh(id));
    while (snapshot) {
      const graph = graphOf(snapshot.fields.get(Field.graph) ?? "");
      const decision = new Decision(snapshot.takeRun(), graph, snapshot.fields, this.now());
      try {
        decide(decision, events);
      } catch (error) {
        if (!(error instanceof FieldsNotLoaded)) throw error;
        snapshot = await this.#cache.refresh(id, error.fields, snapshot);
        continue;
      }
      const result = await this.#store(decision, snapshot, settlements);
      if (result !== "conflict") return result === "done" ? decision.history : undefined;
      snapshot = await this.#cache.refresh(id, [], snapshot);
    }
    throw new NoSuchRun(id);
  }

  async #store(decision: Decision, snapshot: RunSnapshot, settle: readonly Settlement[]): Promise<ChangeResult> {
    const { run, writes, history, graph } = decision;
    const { id, state: label } = run;
    const { version } = snapshot;
    if (history.length > 0) writes.set(Field.history(++run.historyLength), JSON.stringify(history));
    writes.set(Field.run, JSON.stringify(run));
    const keep = isOver(run) ? Math.max(1, (run.finishedAt ?? 0) + graph.keep - decision.now) : undefined;
    // The id must outlast the run. This goes first, and does no harm if the change after it fails.
    const remembering =
      run.named &&
      keep !== undefined &&
      keep < ID_WINDOW_MS &&
      this.#commit({ collection: "run-id", id, version: 0, set: { workflow: run.workflow }, keep: ID_WINDOW_MS });
    const { add, act } = this.dispatcher.jobsFor(decision, version);
    const committing = this.#commit({ collection: "run", id, version, label, keep, set: writes, settle, add, act });
    const result = remembering ? (await Promise.all([committing, remembering]))[0] : await committing;
    if (result === "done") this.#cache.committed(snapshot, run, writes);
    return result;
  }
}
