import { randomFillSync } from "node:crypto";
import type { HandlerModule } from "./call.ts";
import type { CpuMark } from "./cpu-meter.ts";
import { type Engine, type EngineEvents, type GuestProgram, settingsOf, type Turns } from "./engine.ts";
import { loadEngine } from "./isolated-vm.ts";
import type * as IsolatedVM from "./isolated-vm-types.ts";
import { libraryText } from "./libraries.ts";
import {
  BEGUN,
  BYTES_WRITTEN,
  DEADLINE,
  type GuestSettings,
  Out,
  POSTED,
  RUNNING,
  SHARED_BYTES,
  type SharedMemory,
  SMALL_SHARED_BYTES,
  viewsOf,
  WAITED,
  WRITTEN,
} from "./protocol.ts";
import { MODULE_FILE } from "./stack.ts";
import type { V8Isolate } from "./v8-isolate.ts";

/** Taken before a test can move the clock: the guest counts CPU time by the real one. */
const now = Date.now;
const HALTED = -(2 ** 30);
/** Handler code must never get hold of $5: a Reference leads out of the isolate. */
const CONNECT = `const boot = globalThis.boot;
delete globalThis.boot;
const wait = $5.applySyncPromise.bind($5);
const perform = (...args) => wait(undefined, args, { __proto__: null, arguments: { __proto__: null, copy: true } });
return boot({ memory: $0, settings: $1, spill: $2, randomBytes: $3, library: $4, perform, post: $6 });`;

/** A module's context in an isolate, and the memory that it shares with the host. */
export class Vm implements Engine {
  readonly turns: Turns | undefined;
  readonly #memory: SharedArrayBuffer;
  readonly #shared: SharedMemory;
  readonly #results: Buffer;
  #context: IsolatedVM.Context | undefined;
  #pump: IsolatedVM.Reference | undefined;
  #isRunning = false;
  #hasLeft = false;
  /** What has been posted, until its mark is read. */
  readonly #posted: string[] = [];
  /** Lines from a mark on, whose JSON is still on its way. It arrives before the batch ends, and before any spill. */
  #heldBack = "";
  #read = 0;
  #cpu = 0;
  #wall = 0;

  constructor(
    private readonly module: HandlerModule,
    private readonly events: EngineEvents,
    private readonly isolate: V8Isolate,
  ) {
    this.#memory = new SharedArrayBuffer(isolate.isShared ? SMALL_SHARED_BYTES : SHARED_BYTES);
    this.#shared = viewsOf(this.#memory);
    this.#results = Buffer.from(this.#memory, this.#shared.results.byteOffset);
    isolate.join(events);
    if (!isolate.isShared) isolate.resumeTurn(events);
    else {
      this.turns = {
        resume: () => isolate.resumeTurn(events),
        wait: () => isolate.awaitTurn(events),
        end: () => isolate.endTurn(events),
      };
    }
  }

  async boot(guest: GuestProgram, data: GuestSettings["data"]): Promise<void> {
    const { Callback, ExternalCopy, Reference } = loadEngine();
    const { policy, bundle } = this.module;
    this.#isRunning = true;
    const [context, kernel, handlers] = await Promise.all([
      this.isolate.handle.createContext(),
      this.isolate.compileGuest(guest.code),
      this.isolate.handle.compileScript(bundle.code, { filename: MODULE_FILE }),
    ]);
    this.#context = context;
    const link = [
      new ExternalCopy(this.#memory).copyInto({ release: true }),
      new ExternalCopy(settingsOf(guest, policy, data)).copyInto({ release: true }),
      new Callback((piece: string | Uint8Array) => this.#spill(piece)),
      new Callback((count: number) => randomFillSync(new Uint8Array(count))),
      new Callback(libraryText),
      new Reference(async (operation: string, args: unknown[]) =>
        new ExternalCopy(await this.events.onBlocked(operation, args)).copyInto({ release: true }),
      ),
      new Callback((json: string) => this.#onPosted(json), { ignored: true }),
    ];
    [, this.#pump] = await Promise.all([
      kernel.run(context, { release: false }),
      context.evalClosure(CONNECT, link, { result: { reference: true } }),
      handlers.run(context, { release: true }),
    ]);
    this.#isRunning = false;
  }

  /** Runs one batch on the isolate's thread. Rejects if the isolate dies, or a promise in it is left rejected. */
  async pump(batch: string, bytes?: Uint8Array[]): Promise<void> {
    this.#rewind();
    Atomics.store(this.#shared.counters, BEGUN, 0);
    this.#shared.counters[POSTED] = 0;
    this.#shared.clock[DEADLINE] = now() + this.module.policy.cpu;
    this.#isRunning = true;
    try {
      if (bytes) await this.#pump?.apply(undefined, [batch, bytes], { arguments: { copy: true } });
      else await this.#pump?.apply(undefined, [batch]);
    } finally {
      this.#isRunning = false;
    }
  }

  drain(onFree?: () => void): void {
    const from = this.#read;
    const to = Atomics.load(this.#shared.counters, WRITTEN);
    const lines = this.#heldBack + this.#results.toString("utf8", from, to);
    this.#read = to;
    this.#heldBack = "";
    // Bytes are copied only as their lines are read, and the next batch would write over them.
    if (this.#shared.counters[BYTES_WRITTEN] === 0) onFree?.();
    this.#deliver(lines);
  }

  get running(): number {
    return this.#shared.clock[RUNNING] ?? 0;
  }

  get overdue(): number {
    return now() - (this.#shared.clock[DEADLINE] ?? 0);
  }

  get mark(): CpuMark {
    try {
      this.#wall = Number(this.isolate.handle.wallTime) / 1e6;
    } catch {
      // It is gone, and the last reading stands.
    }
    return { cpu: this.cpu, busy: this.#wall - (this.#shared.clock[WAITED] ?? 0) };
  }

  get isDisposed(): boolean {
    return this.isolate.handle.isDisposed;
  }

  get cpu(): number {
    if (!this.#hasLeft) this.#cpu = this.isolate.cpuOf(this.events);
    return this.#cpu;
  }

  get heap(): number {
    return this.isolate.heapPerTenant;
  }

  halt(): number {
    return Atomics.exchange(this.#shared.counters, BEGUN, HALTED);
  }

  dispose(): void {
    if (this.#hasLeft) return;
    this.#cpu = this.cpu;
    this.#hasLeft = true;
    this.isolate.leave(this.events, this.#isRunning);
    if (this.isDisposed) return;
    this.#pump?.release();
    this.#context?.release();
  }

  #deliver(lines: string): void {
    for (let start = 0; start < lines.length; ) {
      const space = lines.indexOf(" ", start);
      const end = lines.indexOf("\n", space);
      const kind = lines.charAt(start);
      const id = Number(lines.slice(start + 1, space));
      const json = lines.slice(space + 1, end);
      if (kind === Out.posted) {
        const posted = this.#posted.shift();
        if (posted === undefined) {
          this.#heldBack = lines.slice(start);
          return;
        }
        this.events.onLine(json, id, posted);
      } else if (kind !== Out.bytes) this.events.onLine(kind, id, json);
      else this.events.onBytes(Buffer.from(this.#shared.bytes.subarray(Number(json), Number(json) + id)));
      start = end + 1;
    }
  }

  #onPosted(json: string): void {
    this.#posted.push(json);
    this.drain();
  }

  #rewind(): void {
    this.#read = 0;
    Atomics.store(this.#shared.counters, WRITTEN, 0);
    this.#shared.counters[BYTES_WRITTEN] = 0;
  }

  #spill(piece: string | Uint8Array): void {
    this.drain();
    this.#rewind();
    if (typeof piece === "string") this.#deliver(piece);
    else this.events.onBytes(Buffer.from(piece.buffer, piece.byteOffset, piece.length));
  }
}
