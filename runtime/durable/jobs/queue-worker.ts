// Works one queue in one process.
//
// All that a worker says to the store goes in an exchange: one round trip that settles the attempts which have ended,
// renews leases (leases.ts) and claims jobs for the room that there is (slots.ts, prefetch.ts). Nothing waits for a batch
// to fill. Batches form because whatever happens during one exchange goes in the next.
//
// A worker's life is its `State`. While it lives, it is at one of these points in its cycle:
//
//   idle        It holds no job, and its timer is set. A wake-up starts an exchange at once.
//   waiting     It holds jobs, and its timer is set. It has nothing to settle, to renew or to claim.
//   scheduled   An exchange leaves when this turn of the event loop ends, so that jobs which end together share it.
//   exchanging  One exchange is in flight, or two if they are pipelined. One that fails stays so for RETRY_MS.
//
//   idle ─wake-up or timer→ exchanging
//   waiting ─an attempt ends, renewal is due, or a wake-up finds room→ scheduled → exchanging
//   exchanging ─answered→ scheduled, if more has gathered, or else waiting or idle
//
// The races:
//
// - A job is added while an exchange is in flight, just too late for it. `#mayHaveWork` is cleared as an exchange leaves
//   and not when it is answered, so the wake-up is still there to cause another.
// - A wake-up is lost with the connection that carried it. The timer looks for work at least every POLL_MS.
// - Two exchanges in flight could claim for the same free slots. `#claiming` reserves them until the answer comes.
// - An exchange fails, and may or may not have happened. Its settlements are sent again, which is safe, as a token
//   settles a job only once. If it did claim jobs, they come back when their leases run out.
// - Every lease runs out while the store is away. The first worker to reconnect would reclaim jobs that others are still
//   running, so after a failure it leaves expired leases alone for RECLAIM_GRACE_MS.
// - Jobs arrive after `stop`, from a claim that was already in flight. They are handed back without being started.
import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { ServiceUnavailable } from "../../base/errors/errors.ts";
import { BATCH_BYTES, batchLength } from "../../data/store/batcher.ts";
import {
  type AttemptOutcome,
  type ExchangeResult,
  type JobStore,
  type Settlement,
  weightOf,
} from "../../data/store/job-store.ts";
import { Cancellation } from "../../sandbox/cancellation.ts";
import { type ClaimedAttempt, type Executor, type Slot, settlementOf } from "./claimed-attempt.ts";
import { Leases } from "./leases.ts";
import type { Queue } from "./policy.ts";
import { Prefetch, QUICK_MS } from "./prefetch.ts";
import { Slots } from "./slots.ts";

const POLL_MS = 2000;
const RETRY_MS = 250;
const RECLAIM_GRACE_MS = 3000;
/** During that grace the store reports an expired lease as due at once, which must not make the worker spin. */
const GRACE_POLL_MS = 50;
const STOP_POLL_MS = 5;
/** From this concurrency on, a batch is large enough to be worth claiming in two halves. */
const PIPELINE_CONCURRENCY = 40;
const SETTLEMENTS = { count: Number.POSITIVE_INFINITY, weigh: weightOf };
const HANDED_BACK: AttemptOutcome = { type: "declined", delay: 0 };

/** `stopping`: it claims nothing, but still renews and settles. `stopped`: it schedules no more exchanges. */
type State = "working" | "stopping" | "stopped";

export class QueueWorker {
  readonly #leases: Leases;
  readonly #prefetch: Prefetch;
  readonly #slots: Slots;
  #state: State = "working";
  /** Kept until the store has them, however long it is away. */
  #settlements: Settlement[] = [];
  #mayHaveWork = true;
  #isScheduled = false;
  #exchangesInFlight = 0;
  /** How many jobs the exchanges in flight have asked for. */
  #claiming = 0;
  /** How many jobs have asked for the queue to be held. */
  #holds = 0;
  #skipReclaimUntil = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    readonly queue: Queue,
    private readonly store: JobStore,
    execute: Executor,
    private readonly log: Logger,
    /** Whether the store is another process, which can work while this one does. */
    private readonly isStoreRemote: boolean,
  ) {
    this.#leases = new Leases(queue.lease);
    this.#prefetch = new Prefetch(isStoreRemote && !queue.isThrottled);
    this.#slots = new Slots(queue.concurrency, this.#prefetch, (attempt) => {
      execute(attempt).then((outcome) => this.#end(attempt, outcome));
    });
    // A process that is starting may be the first to find a remote store back.
    if (isStoreRemote) this.#skipReclaimUntil = performance.now() + RECLAIM_GRACE_MS;
  }

  /** The queue may have work now. */
  wake(): void {
    this.#mayHaveWork = true;
    const isIdle = this.#state === "working" && this.#leases.isEmpty && !this.#isScheduledOrExchanging;
    if (isIdle) void this.#exchange();
    else this.#scheduleIfNeeded();
  }

  /** The queue will have work by the end of this turn of the event loop. That saves waiting for the store's wake-up. */
  wakeSoon(): void {
    this.#mayHaveWork = true;
    this.#scheduleIfNeeded();
  }

  /** The job is no longer this worker's to run. */
  revoke(id: string): void {
    this.#leases.revoke(id);
  }

  /** Lets running jobs finish until `deadline`, then takes up to `margin` to hand the rest back to the queue. */
  async stop(deadline: number, margin: number): Promise<void> {
    this.#state = "stopping";
    this.#handBack(this.#prefetch.takeAll());
    await this.#drainUntil(deadline);
    this.#leases.cancelAll();
    await this.#drainUntil(deadline + margin);
    this.#state = "stopped";
    clearTimeout(this.#timer);
  }

  async #drainUntil(deadline: number): Promise<void> {
    const isDrained = (): boolean =>
      this.#leases.isEmpty && this.#settlements.length === 0 && !this.#isScheduledOrExchanging;
    while (!isDrained() && Date.now() < deadline) await sleep(STOP_POLL_MS);
  }

  get #isScheduledOrExchanging(): boolean {
    return this.#isScheduled || this.#exchangesInFlight > 0;
  }

  /** With two, the store prepares one batch while this process runs the other. */
  get #maxExchangesInFlight(): number {
    const isLarge = this.isStoreRemote && this.queue.concurrency >= PIPELINE_CONCURRENCY;
    return isLarge || this.#prefetch.isOn ? 2 : 1;
  }

  /** How many jobs an exchange that left now would ask for. */
  get #claimSize(): number {
    if (this.#state !== "working" || this.#leases.bytes >= this.queue.maxBytes) return 0;
    const { concurrency } = this.queue;
    const batchSize = this.#prefetch.isOn ? concurrency : Math.ceil(concurrency / this.#maxExchangesInFlight);
    return Math.max(0, Math.min(batchSize, this.#slots.room - this.#claiming));
  }

  #scheduleIfNeeded(): void {
    if (this.#state === "stopped" || this.#isScheduled) return;
    if (this.#exchangesInFlight >= this.#maxExchangesInFlight) return;
    const isNeeded =
      this.#settlements.length > 0 || (this.#mayHaveWork && this.#claimSize > 0) || this.#leases.isRenewalDue;
    if (!isNeeded) return;
    this.#isScheduled = true;
    setImmediate(() => this.#exchange());
  }

  async #exchange(): Promise<void> {
    const claim = this.#claimSize;
    this.#isScheduled = false;
    this.#mayHaveWork = false;
    this.#exchangesInFlight++;
    this.#claiming += claim;
    const wait = await this.#send(claim);
    this.#exchangesInFlight--;
    this.#claiming -= claim;
    this.#handBack(this.#prefetch.takeOverdue());
    this.#scheduleIfNeeded();
    this.#setTimer(wait);
  }

  /** Makes the round trip, and starts what it brings. Gives how soon time alone may bring more work. */
  async #send(claim: number): Promise<number> {
    const { name: queue, lease, throttle } = this.queue;
    const settle = this.#settlements.splice(0, batchLength(this.#settlements, SETTLEMENTS));
    const claimBytes = Math.max(1, Math.min(BATCH_BYTES, this.queue.maxBytes - this.#leases.bytes));
    const renewal = this.#leases.beginRenewal();
    const renew = renewal?.leases ?? [];
    const token = this.#leases.newToken();
    const holds = this.#holds;
    const skipReclaim = performance.now() < this.#skipReclaimUntil;
    try {
      const request = { queue, settle, renew, claim, claimBytes, token, lease, throttle, skipReclaim };
      const result = await this.store.exchange(request);
      if (renewal) this.#leases.endRenewal(renewal, "renewed");
      // The store gave all that was asked for, by count or by size, so it may have more.
      const count = result.claimed.length;
      if (count === claim || (count > 0 && result.wait === 0)) this.#mayHaveWork = true;
      this.#accept(result, holds !== this.#holds);
      return skipReclaim && result.wait === 0 ? GRACE_POLL_MS : (result.wait ?? POLL_MS);
    } catch (error) {
      if (!(error instanceof ServiceUnavailable)) {
        this.log.error({ stack: (error as Error).stack }, `the queue ${queue} cannot be worked`);
      }
      this.#settlements = settle.concat(this.#settlements);
      await sleep(RETRY_MS);
      if (renewal) this.#leases.endRenewal(renewal, "failed");
      this.#skipReclaimUntil = performance.now() + RECLAIM_GRACE_MS;
      this.#mayHaveWork = true;
      return POLL_MS;
    }
  }

  /** Only an idle or waiting worker needs the timer. Any other sets it when its last exchange has ended. */
  #setTimer(wait: number): void {
    if (this.#state === "stopped" || this.#isScheduledOrExchanging) return;
    const longest = this.#prefetch.size > 0 ? QUICK_MS : POLL_MS;
    // A timer can fire a little early, when the renewal would not be due yet.
    const delay = Math.min(wait, longest, this.#leases.timeUntilRenewal + 1);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#onTimer(), Math.max(1, delay));
  }

  #onTimer(): void {
    this.#handBack(this.#prefetch.takeOverdue());
    this.wake();
    this.#setTimer(POLL_MS);
  }

  /** `isBeforeHold`: since they were claimed, a job has asked for the queue to be held. */
  #accept({ now, claimed, lost }: ExchangeResult, isBeforeHold: boolean): void {
    for (const id of lost) this.#leases.revoke(id);
    const claimedAt = performance.now();
    for (const job of claimed) {
      const attempt: ClaimedAttempt = {
        job,
        cancellation: new Cancellation(),
        waited: Math.max(0, now - job.runAt),
        claimedAt,
        startedAt: claimedAt,
        state: "claimed",
        beginSettling: () => this.#beginSettling(attempt),
        slotOf: this.#slotOf,
      };
      this.#leases.add(attempt);
      if (this.#state === "working" && !isBeforeHold) this.#slots.add(attempt);
      else this.#end(attempt, HANDED_BACK);
    }
  }

  /** The embedded store works on this thread, so there is no wait for another job to fill. */
  #beginSettling(attempt: ClaimedAttempt): void {
    if (!this.isStoreRemote) return;
    this.#slots.beginSettling(attempt);
    this.wakeSoon();
  }

  readonly #slotOf = (attempt: ClaimedAttempt): Slot => ({
    leave: () => {
      this.#slots.leave(attempt);
      this.#scheduleIfNeeded();
    },
    regain: () => this.#slots.regain(attempt),
  });

  #handBack(attempts: readonly ClaimedAttempt[]): void {
    for (const attempt of attempts) this.#end(attempt, HANDED_BACK);
  }

  #end(attempt: ClaimedAttempt, outcome: AttemptOutcome | undefined): void {
    this.#leases.remove(attempt);
    if (outcome) this.#settlements.push(settlementOf(attempt, outcome));
    if (outcome?.type === "backedOff") {
      this.#holds++;
      this.#handBack(this.#prefetch.takeAll());
    }
    this.#slots.end(attempt);
    this.#scheduleIfNeeded();
  }
}
