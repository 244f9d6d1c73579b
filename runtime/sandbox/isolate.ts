import { Stopped } from "../base/errors/stopped.ts";
import { asError, toWire } from "../base/errors/wire.ts";
import { Admission } from "./admission.ts";
import { blameFor, bystanderOf, type Death } from "./blame.ts";
import { Call, type HandlerModule, isQueueLane, type SomeHostMethods } from "./call.ts";
import { CpuMeter } from "./cpu-meter.ts";
import type { Engine, EngineEvents, GuestProgram, Turns } from "./engine.ts";
import { batchOf, Inbox, type InboxEvent } from "./inbox.ts";
import { NodeProcess } from "./node-engine/process.ts";
import { In, LOAD } from "./protocol.ts";
import { Receiver } from "./receiver.ts";
import { SentCalls } from "./sent-calls.ts";
import { mapStack } from "./stack.ts";
import type { V8Isolate } from "./v8-isolate.ts";
import { Vm } from "./vm.ts";

export interface IsolateOwner {
  readonly guest: GuestProgram;
  readonly data: Readonly<Record<string, string>>;
  readonly methods: SomeHostMethods;
  /** The isolate is gone. `unbegun` are its calls that no handler has seen, to be run elsewhere. */
  onRetired(isolate: Isolate, unbegun: Call[]): void;
  /** A call was cut off, which may have left the module's variables half-made: a cached promise that never settles. */
  onTainted(isolate: Isolate): void;
  /** A thread is lost for good, so the process should be replaced. */
  onDamaged(): void;
}

/** How often a busy isolate is looked at: the longest that a slow call holds back its batch-mates' results. */
const WATCH_MS = 10;
/** This many entries are worth waking the isolate for, so that it works on them while the host reads the next. */
const EARLY_BATCH = 32;
const LEAST_EARLY_BATCH = 8;
/** How long code may keep running after its call was stopped, and a disposed isolate may take to halt. */
const STOP_GRACE_MS = 100;
const HALT_GRACE_MS = 5000;

/** The batch that the isolate's thread is working on. */
interface Batch {
  readonly calls: readonly Call[];
  /** The calls whose aborts the guest will have seen by the end of it. */
  readonly aborted: readonly number[];
  /** Whether it was past the CPU limit at the last look. */
  wasOverLimit: boolean;
}

/**
 * Feeds one isolate, or the process that takes its place under `engine: node`, and ends it if it breaks a limit. It goes
 * through these phases:
 *
 *   booting   The isolate is made and its code compiled. Calls wait.
 *   loading   The module's top level runs, as a call of its own. Other calls wait.
 *   serving   Calls are sent.
 *   waiting   It shares its V8 isolate (see V8Isolate), has been idle, and waits for its turn. Calls wait.
 *   retired   It is disposed of, from any other phase. Calls that had not begun may move to another isolate.
 *
 * While it is loading or serving, one batch at a time is in the isolate. What arrives meanwhile makes the next:
 *
 *   idle → scheduled → running a batch → idle, or scheduled if the inbox is not empty
 *
 * The isolate's thread and this one race in three places:
 *
 * - A call may be stopped while its result is on the way. Whichever is seen here first counts, and SentCalls drops the
 *   other.
 * - A call may begin just as the isolate is killed. `Vm.halt` settles that with one atomic count, so a call is either
 *   failed as begun or moved as unbegun, and never runs twice.
 * - A batch may have ended without this thread having heard yet. So an isolate in which no call is running is killed
 *   only if it is over its limit at two looks in a row.
 */
export class Isolate {
  lastUsed = Date.now();
  /** Whether it was stopped for passing a limit. */
  wasKilled = false;
  /** Whether it gave up waiting for its turn in a shared isolate, or found no room there. */
  wasCrowdedOut = false;
  readonly #engine: Engine;
  readonly #cpu: CpuMeter;
  readonly #admission: Admission;
  readonly #inbox = new Inbox();
  readonly #sent = new SentCalls();
  readonly #receiver: Receiver;
  /** Evaluates the module. Afterwards it stands in for code whose call is not known. */
  readonly #load: Call;
  #phase: "booting" | "loading" | "serving" | "waiting" | "retired" = "booting";
  #pump: "idle" | "scheduled" | Batch = "idle";
  /** Looks at the isolate while it is busy, or once it is retired, waits for its thread to halt. */
  #watcher: NodeJS.Timeout | undefined;

  constructor(
    readonly module: HandlerModule,
    private readonly owner: IsolateOwner,
    /** Nothing under `engine: node`. */
    v8: V8Isolate | undefined,
  ) {
    this.#load = this.#loadingCall();
    this.#receiver = new Receiver(this.#sent, this.#load, owner.methods, this.#enqueue);
    this.#admission = new Admission(module);
    const events: EngineEvents = {
      onLine: (kind, id, json) => {
        if (this.#phase !== "retired") this.#receiver.receive(kind, id, json);
      },
      onBytes: (bytes) => this.#receiver.streams.onBytes(bytes),
      onBlocked: async (operation, args) => {
        const call = this.#sent.find(this.#engine.running) ?? this.#load;
        return (await import("./node-modules/perform.ts")).performBlocking(operation, args, call);
      },
      onDeath: (death) => this.#kill(death),
      onCatastrophe: () => {
        owner.onDamaged();
        this.#kill("memory");
      },
      onEvicted: () => this.#move(),
    };
    this.#engine = v8 ? new Vm(module, events, v8) : new NodeProcess(module, events);
    this.#cpu = new CpuMeter(this.#engine, module.policy.cpu);
    this.#boot().catch((error) => (this.#engine.isDisposed ? this.#kill("memory") : this.#load.fail(asError(error))));
  }

  /** How many calls wait or run. */
  get callCount(): number {
    return this.#inbox.calls.length + this.#sent.openCount;
  }

  get usage(): Pick<Engine, "cpu" | "heap"> {
    return this.#engine;
  }

  submit(call: Call): void {
    call.id = 0;
    call.onStop = this.#onStop;
    // A wait for the module to load is no sign of overload.
    const oldest = this.#phase === "serving" ? this.#inbox.calls[0] : undefined;
    if (!this.#admission.admit(call, this.callCount, oldest)) return;
    this.#inbox.calls.push(call);
    this.#schedule();
  }

  /** Lets another module use a shared isolate, if nothing but a new call can make this one run again. */
  endTurnIfIdle(): void {
    const isIdle = this.#phase === "serving" && !this.#batch && this.callCount === 0;
    if (isIdle && this.#receiver.isQuiet) this.#engine.turns?.end();
  }

  /** Ends the isolate, and fails every call that it still has with `error`. */
  retire(error: Error): void {
    this.#retire([], () => error);
  }

  get #batch(): Batch | undefined {
    return typeof this.#pump === "object" ? this.#pump : undefined;
  }

  async #boot(): Promise<void> {
    const { turns } = this.#engine;
    if (turns && !turns.resume() && !(await this.#awaitTurn(turns))) return;
    await this.#engine.boot(this.owner.guest, this.owner.data);
    if (this.#phase === "booting") this.#phase = "loading";
    this.#schedule();
  }

  async #awaitTurn(turns: Turns): Promise<boolean> {
    if (await turns.wait()) return this.#phase !== "retired";
    this.wasCrowdedOut = true;
    this.#move();
    return false;
  }

  /** Gives whether a batch may start now. If not, one is scheduled when it may. */
  #takeTurn(): boolean {
    const { turns } = this.#engine;
    if (!turns || turns.resume()) return true;
    this.#phase = "waiting";
    void this.#awaitTurn(turns).then((hasTurn) => {
      if (!hasTurn || this.#phase !== "waiting") return;
      this.#phase = "serving";
      this.#startBatch();
    });
    return false;
  }

  /** For a module that has no turn, and so no call that has begun. */
  #move(): void {
    this.#retire([...this.#inbox.calls], () => new Stopped("unavailable", "The module has moved to another isolate"));
  }

  /** With half of the calls in the isolate and half in the host, neither thread waits for the other. */
  get #earlyBatch(): number {
    return Math.max(LEAST_EARLY_BATCH, Math.min(EARLY_BATCH, this.callCount / 2));
  }

  #loadingCall(): Call {
    const { module } = this;
    const { timeout, limits } = module.policy;
    const target = { module, exportName: LOAD, reference: module.bundle.file, timeout, writtenTimeout: limits.timeout };
    const onLoaded = (): void => {
      this.#phase = "serving";
      // Under `engine: node` it may have loaded between two batches.
      if (this.#inbox.size > 0) this.#schedule();
    };
    const call = new Call(target, `"${LOAD}","",0,null`, {}, onLoaded, (error) => this.retire(error));
    call.startClock();
    return call;
  }

  readonly #onStop = (call: Call): void => {
    if (!this.#sent.abort(call)) return;
    this.#enqueue(`[${In.abort},${call.id},${JSON.stringify(toWire(call.stopped))}]`);
    this.owner.onTainted(this);
  };

  readonly #enqueue = (event: InboxEvent): void => {
    this.#inbox.events.push(event);
    this.#schedule();
  };

  #schedule(): void {
    if (this.#batch) return;
    // Requests trickle in all through a turn of the event loop. Jobs that were claimed together are here already.
    const trickles = !isQueueLane(this.module.lane);
    if (trickles && this.#inbox.size >= this.#earlyBatch) this.#startBatch();
    else if (this.#pump === "idle") {
      this.#pump = "scheduled";
      if (trickles) setImmediate(this.#startIfScheduled);
      else void Promise.resolve().then(this.#startIfScheduled);
    }
  }

  readonly #startIfScheduled = (): void => {
    if (this.#pump === "scheduled") this.#startBatch();
  };

  #takeCalls(): Call[] {
    if (this.#phase === "serving") return this.#inbox.takeCalls();
    return this.#load.id === 0 ? [this.#load] : [];
  }

  #startBatch(): void {
    this.#pump = "idle";
    if ((this.#phase !== "loading" && this.#phase !== "serving") || !this.#takeTurn()) return;
    const entries = this.#inbox.takeEvents();
    // If some events did not fit, an abort may be among them.
    const aborted = this.#inbox.events.length === 0 ? this.#sent.sendAborts() : [];
    const calls = this.#takeCalls();
    if (entries.length === 0 && calls.length === 0) {
      if (this.#phase === "serving" && this.#inbox.size > 0) this.#schedule();
      else this.endTurnIfIdle();
      return;
    }
    const cpuMark = this.#cpu.beginBatch();
    for (const call of calls) {
      call.cpuMark = cpuMark;
      this.#sent.add(call);
      const entry = `[${In.call},${call.id},${call.entry}]`;
      entries.push(call.attached ? this.#receiver.streams.attach(entry, call.attached, call) : entry);
    }
    const running = this.#engine.pump(...batchOf(entries));
    const batch = { calls, aborted, wasOverLimit: false };
    this.#pump = batch;
    this.#watcher ??= setTimeout(this.#watch, WATCH_MS);
    running.then(
      () => this.#endBatch(batch),
      (error) => {
        if (this.#engine.isDisposed) this.#kill("memory");
        else this.#logRejection(asError(error));
        this.#endBatch(batch);
      },
    );
  }

  #endBatch(batch: Batch): void {
    this.#engine.drain(() => {
      if (this.#phase !== "serving") return;
      this.#pump = "idle";
      if (this.#inbox.size > 0) this.#schedule();
    });
    // Only now, as what was drained may have retired the isolate, which starts the wait for this batch to end.
    if (this.#phase === "retired" && this.#pump === batch) clearTimeout(this.#watcher);
    if (this.#pump === batch) this.#pump = "idle";
    this.#sent.endBatch(batch.aborted);
    this.lastUsed = Date.now();
    if (this.#inbox.size > 0) this.#schedule();
    else this.endTurnIfIdle();
  }

  readonly #watch = (): void => {
    this.#watcher = undefined;
    if (this.#batch) this.#engine.drain();
    const batch = this.#batch;
    if (!batch || this.#phase === "retired") return;
    if (this.#phase === "serving" && !batch.calls.includes(this.#load)) this.#admission.shed(this.#inbox.calls);
    const { running } = this.#engine;
    const isOverLimit = this.#cpu.isOverLimit(this.#sent.find(running)?.cpuMark);
    const isLate = isOverLimit && (running !== 0 || batch.wasOverLimit);
    batch.wasOverLimit = isOverLimit;
    if (isLate || this.#sent.timeAborting(running) > STOP_GRACE_MS) this.#kill("cpu", running);
    else this.#watcher = setTimeout(this.#watch, WATCH_MS);
  };

  #logRejection(error: Error): void {
    const stack = mapStack(error.stack ?? "", this.module.bundle);
    this.#load.log.error({ stack }, `a promise was rejected and nothing handled it: ${error.message}`);
  }

  /** The running call has broken a limit, or crashed its process. It takes the blame, and the isolate goes with it. */
  #kill(death: Death, running = this.#engine.running): void {
    if (this.#phase === "retired") return;
    this.wasKilled = true;
    const begun = this.#engine.halt();
    this.#engine.drain();
    // A process that is killed from outside cannot say whose code it ran.
    const culprit =
      this.#sent.findRunning(running) ?? (this.#engine instanceof NodeProcess ? this.#sent.sole : undefined);
    const blame = blameFor(death, culprit, this.module);
    // If the module cannot load, a new isolate would fare no better.
    if (this.#phase !== "serving") {
      this.retire(blame);
      return;
    }
    if (!culprit || culprit.stopped) this.#load.log.error(blame.message);
    // Nor would it with a batch that was too much even to read.
    const calls = this.#batch?.calls ?? [];
    const wasUnreadable = running === 0 && begun === 0;
    const blamed = wasUnreadable ? calls : [culprit];
    const unbegun = wasUnreadable ? [] : calls.slice(begun);
    const bystander = bystanderOf(blame);
    this.#retire([...unbegun, ...this.#inbox.calls], (call) => (blamed.includes(call) ? blame : bystander));
  }

  #retire(unbegun: Call[], errorFor: (call: Call) => Error): void {
    if (this.#phase === "retired") return;
    this.#phase = "retired";
    this.#receiver.timers.clearAll();
    this.#engine.dispose();
    clearTimeout(this.#watcher);
    if (this.#batch) this.#watcher = setTimeout(() => this.owner.onDamaged(), HALT_GRACE_MS).unref();
    const moving = new Set(unbegun);
    const calls = [this.#load, ...this.#sent.takeOpen(), ...this.#inbox.calls.splice(0)];
    for (const call of calls) if (!moving.has(call)) call.stop(errorFor(call));
    this.#receiver.streams.close(errorFor(this.#load));
    this.owner.onRetired(
      this,
      unbegun.filter((call) => !call.ended),
    );
  }
}
