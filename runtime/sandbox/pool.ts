import { totalmem } from "node:os";
import { Stopped } from "../base/errors/stopped.ts";
import type { Call, HandlerModule, SomeHostMethods } from "./call.ts";
import type { GuestProgram } from "./engine.ts";
import { Isolate, type IsolateOwner } from "./isolate.ts";
import { noUsage, type SandboxUsage } from "./usage.ts";
import { V8Isolates } from "./v8-isolates.ts";

const MAX_BUSY = 256;
/** Past `MAX_BUSY`, idle isolates are kept while the process has less than this share of the memory that it may use. */
const MEMORY_SHARE = 0.5;
const MAX_DRAINING = 32;
const DRAIN_CHECK_MS = 250;
const IDLE_MS = 5 * 60_000;

const unavailable = (message: string): Stopped => new Stopped("unavailable", message);

const isMemoryShort = (): boolean =>
  process.memoryUsage.rss() > Math.min(process.constrainedMemory() || Infinity, totalmem()) * MEMORY_SHARE;

/** Starts isolates on first use, replaces those that die, and drops those that are idle or in the way. */
export class Pool implements IsolateOwner {
  readonly data: Record<string, string> = {};
  readonly #shared = new Map<HandlerModule, Isolate>();
  readonly #all = new Set<Isolate>();
  readonly #v8 = new V8Isolates();
  readonly #draining = new Map<Isolate, NodeJS.Timeout>();
  readonly #sweeper = setInterval(() => this.#dropIdle(), IDLE_MS / 10).unref();
  readonly #spent = new Map<string, SandboxUsage>();
  #closed = false;

  constructor(
    readonly guest: GuestProgram,
    readonly methods: SomeHostMethods,
    readonly onDamaged: () => void,
  ) {}

  get isIdle(): boolean {
    return this.#idle().length === this.#all.size;
  }

  /** By the sandbox's name. */
  usage(): Record<string, SandboxUsage> {
    const usage = new Map(this.#spent);
    for (const { module, usage: own } of this.#all) {
      const sum = usage.get(module.policy.name) ?? noUsage();
      usage.set(module.policy.name, {
        ...sum,
        isolates: sum.isolates + 1,
        cpu: sum.cpu + own.cpu,
        memory: sum.memory + own.heap,
      });
    }
    return Object.fromEntries(usage);
  }

  submit(call: Call): void {
    const { module } = call.target;
    const isolate = (call.options.alone ? undefined : this.#shared.get(module)) ?? this.#start(call);
    isolate?.submit(call);
  }

  onRetired(isolate: Isolate, unbegun: Call[]): void {
    const { name } = isolate.module.policy;
    const spent = this.#spent.get(name) ?? noUsage();
    this.#spent.set(name, {
      ...spent,
      cpu: spent.cpu + isolate.usage.cpu,
      restarts: spent.restarts + Number(isolate.wasKilled),
    });
    if (isolate.wasKilled || isolate.wasCrowdedOut) this.#v8.keepApart(isolate.module);
    this.#all.delete(isolate);
    clearInterval(this.#draining.get(isolate));
    this.#draining.delete(isolate);
    if (this.#shared.get(isolate.module) === isolate) this.#shared.delete(isolate.module);
    for (const call of unbegun) this.submit(call);
  }

  /** It finishes the calls that it has, while new ones go to a fresh isolate. */
  onTainted(isolate: Isolate): void {
    if (this.#shared.get(isolate.module) !== isolate || this.#draining.size >= MAX_DRAINING) return;
    this.#shared.delete(isolate.module);
    const check = (): void => {
      if (isolate.callCount === 0) this.#drop(isolate);
    };
    this.#draining.set(isolate, setInterval(check, DRAIN_CHECK_MS).unref());
  }

  close(why: string): void {
    this.#closed = true;
    clearInterval(this.#sweeper);
    for (const isolate of this.#all) isolate.retire(unavailable(why));
  }

  #start(call: Call): Isolate | undefined {
    if (this.#closed || (this.#all.size >= MAX_BUSY && !this.#makeRoom())) {
      call.stop(unavailable(this.#closed ? "The process is stopping" : `All ${MAX_BUSY} isolates are busy`));
      return undefined;
    }
    const { module } = call.target;
    const isolate = new Isolate(module, this, this.#v8.isolateFor(module, this.#all.size, call.options.alone === true));
    this.#all.add(isolate);
    if (!call.options.alone) this.#shared.set(isolate.module, isolate);
    else call.onEnd(() => setImmediate(() => this.#drop(isolate)));
    return isolate;
  }

  #idle(): Isolate[] {
    return [...this.#all].filter((isolate) => isolate.callCount === 0);
  }

  #drop(isolate: Isolate): void {
    isolate.retire(unavailable("The isolate was dropped"));
  }

  #makeRoom(): boolean {
    const idle = this.#idle();
    if (this.#all.size - idle.length >= MAX_BUSY) return false;
    const [oldest] = isMemoryShort() ? idle.sort((a, b) => a.lastUsed - b.lastUsed) : [];
    if (oldest) this.#drop(oldest);
    return true;
  }

  #dropIdle(): void {
    for (const isolate of this.#idle()) {
      if (Date.now() - isolate.lastUsed > IDLE_MS) this.#drop(isolate);
      // A stream that was left open is cut off without a batch, whose end would have done this.
      else isolate.endTurnIfIdle();
    }
  }
}
