import { LRUCache } from "lru-cache";
import { batched } from "../../data/store/batcher.ts";
import type { RecordQuery, Records, StoredRecord } from "../../data/store/store.ts";
import { Field, isOver, type Run } from "./run.ts";

/** They are the same in every version of a run, unless a retry has changed its graph. */
const CONSTANT_FIELDS = [Field.graph, Field.input];
const FIELD_OVERHEAD = 64;

/** What this process has read or written of one version of a run. Version 0 is a run that is not stored yet. */
export class RunSnapshot {
  readonly #fields = new Map<string, string | undefined>();
  #version: number;
  #size = 0;
  /** The `run` field, parsed, until someone takes it. */
  #run: Run | undefined;

  constructor(version: number) {
    this.#version = version;
  }

  get version(): number {
    return this.#version;
  }

  /** A field that was looked for and is absent maps to undefined. */
  get fields(): ReadonlyMap<string, string | undefined> {
    return this.#fields;
  }

  /** Roughly, in characters. */
  get size(): number {
    return this.#size;
  }

  get isOver(): boolean {
    return isOver(this.#parsedRun());
  }

  get graphChanges(): number {
    return this.#parsedRun().graphChanges ?? 0;
  }

  /** The caller may change it, as no one else is given the same object. */
  takeRun(): Run {
    const run = this.#parsedRun();
    this.#run = undefined;
    return run;
  }

  setField(name: string, value: string | undefined): void {
    if (!this.#fields.has(name)) this.#size += FIELD_OVERHEAD;
    this.#size += (value?.length ?? 0) - (this.#fields.get(name)?.length ?? 0);
    this.#fields.set(name, value);
  }

  /** Becomes the next version. No decision reads the history, so that is left out. */
  advance(run: Run, writes: ReadonlyMap<string, string>): void {
    this.#version++;
    this.#run = run;
    for (const [name, value] of writes) {
      if (!name.startsWith("history:")) this.setField(name, value);
    }
  }

  #parsedRun(): Run {
    this.#run ??= JSON.parse(this.#fields.get(Field.run) ?? "") as Run;
    return this.#run;
  }
}

/**
 * Saves reading a run back after each change. No one has to clear it: a change that is made from an old snapshot is
 * refused for its version. A finished run is never kept, as another run may come to have its id.
 */
export class RunCache {
  readonly #runs = new LRUCache<string, { snapshot: RunSnapshot }>({
    max: 20_000,
    maxSize: 2 ** 26,
    ttl: 60_000,
    ttlResolution: 1000,
    sizeCalculation: ({ snapshot }) => snapshot.size + 1,
  });
  readonly #read: (query: RecordQuery) => Promise<StoredRecord>;

  constructor(records: Records) {
    this.#read = batched((queries) => records.read(queries));
  }

  /** It may be out of date. */
  peek(id: string): RunSnapshot | undefined {
    return this.#runs.get(id)?.snapshot;
  }

  /** The run as it is now, with `wanted` among its fields. Undefined if there is no such run. */
  async refresh(
    id: string,
    wanted: readonly string[] = [],
    former: RunSnapshot | null = this.peek(id) ?? null,
  ): Promise<RunSnapshot | undefined> {
    const names = [Field.run, ...(former ? [] : CONSTANT_FIELDS), ...wanted];
    const { version, fields } = await this.#read({ collection: "run", id, fields: names });
    if (version === 0) return undefined;
    const snapshot = former?.version === version ? former : new RunSnapshot(version);
    if (former && snapshot !== former) {
      for (const name of CONSTANT_FIELDS) snapshot.setField(name, former.fields.get(name));
    }
    for (const name of names) snapshot.setField(name, fields[name]);
    if (former && former.graphChanges !== snapshot.graphChanges) return this.refresh(id, wanted, null);
    this.#keep(id, snapshot);
    return snapshot;
  }

  /** The store has accepted a change that was made from `snapshot`. */
  committed(snapshot: RunSnapshot, run: Run, writes: ReadonlyMap<string, string>): void {
    snapshot.advance(run, writes);
    this.#keep(run.id, snapshot);
  }

  #keep(id: string, snapshot: RunSnapshot): void {
    if (snapshot.isOver) this.#runs.delete(id);
    // A new wrapper, as the cache would not weigh the same object again.
    else this.#runs.set(id, { snapshot });
  }
}
