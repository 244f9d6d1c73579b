// The guest has only a clock, so what it charges a call includes the time that its thread waited for a core. That is
// never too little, and costs nothing to keep. Once it passes the limit, it is scaled here by the share of a core that
// the isolate really had while the call was in it.
import { mostUsedSince, readThreadTimes, type ThreadTimes } from "./thread-times.ts";

/** An isolate's totals, in milliseconds: its CPU time, and the time by the clock for which it wanted a core. */
export interface CpuMark {
  readonly cpu: number;
  readonly busy: number;
}

interface Metered {
  /** For the batch in progress, isolated-vm gives the time by the clock as `cpu`. */
  readonly mark: CpuMark;
  /** How far the running call is past its limit by the clock. */
  readonly overdue: number;
}

/** A batch is taken to have had a core for this long, which spares the short ones a reading of every thread. */
const UNMEASURED_MS = 50;

export class CpuMeter {
  #batch: CpuMark = { cpu: 0, busy: 0 };
  #threads: ThreadTimes | undefined;
  /** No call can have reached its limit while the isolate's `busy` is below this. */
  #excusedUntil = 0;
  #excused: CpuMark | undefined;

  constructor(
    private readonly vm: Metered,
    private readonly limit: number,
  ) {}

  /** Gives the mark that calls which begin in this batch are measured from. */
  beginBatch(): CpuMark {
    this.#batch = this.vm.mark;
    this.#threads = undefined;
    this.#excused = undefined;
    return this.#batch;
  }

  /** Whether the running call, which began at `since`, has used up its CPU time. To be asked all through a batch. */
  isOverLimit(since: CpuMark = this.#batch): boolean {
    // In this order, a pause between the two readings cannot look like CPU time.
    const { overdue, mark } = this.vm;
    if (mark.busy - this.#batch.busy > UNMEASURED_MS) this.#threads ??= readThreadTimes();
    if (overdue <= 0 || mark.busy <= since.busy) return false;
    if (since === this.#excused && mark.busy < this.#excusedUntil) return false;
    const inBatch = UNMEASURED_MS + (this.#threads ? mostUsedSince(this.#threads) : 0);
    const cpu = Math.min(mark.cpu, this.#batch.cpu + inBatch) - since.cpu;
    const left = this.limit - (this.limit + overdue) * Math.min(1, cpu / (mark.busy - since.busy));
    this.#excused = since;
    this.#excusedUntil = mark.busy + left;
    return left < 0;
  }
}
