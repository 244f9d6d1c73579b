import { loadEngine } from "./isolated-vm.ts";
import type * as IsolatedVM from "./isolated-vm-types.ts";
import { GUEST_FILE } from "./stack.ts";

/** A module's context in a V8 isolate. */
export interface Tenant {
  /** The isolate is gone, because of another tenant. */
  onEvicted(): void;
  /** V8 ran out of memory in a way that it cannot recover from. The isolate's thread is lost. */
  onCatastrophe(): void;
}

/** How much of a sandbox's `memory` a shared isolate has on top, for the tenants that are idle. */
const IDLE_SHARE = 0.25;
/** How long a tenant may wait for others' turns in all. That is about what it costs to give it an isolate of its own. */
const PATIENCE_MS = 25;
/** An idle isolate that does not answer in this time is held up by code outside any turn, such as a finalizer. */
const STUCK_MS = 5000;

/** In milliseconds. */
interface Account {
  /** Of its finished turns. */
  cpu: number;
  waited: number;
}

let compiledGuest: IsolatedVM.ExternalCopy<ArrayBuffer> | undefined;

/** Gives nothing if the time runs out first. */
async function within<T>(milliseconds: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => (timer = setTimeout(resolve, milliseconds, undefined)));
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

/**
 * One isolated-vm isolate. An empty one takes a megabyte, and a context in it a third of that. So in an app with many
 * modules, those of one sandbox that are seldom called share an isolate, each in a context of its own.
 *
 * They take turns, and a turn lasts until the tenant has nothing left to do. So whatever ends the isolate harms only
 * the holder's calls, and costs the others their module variables. A turn passes to another tenant only if the heap is
 * within the extra room, so each has the whole `memory` to itself.
 */
export class V8Isolate {
  readonly handle: IsolatedVM.Isolate;
  readonly #room: number;
  readonly #tenants = new Map<Tenant, Account>();
  readonly #waiting = new Map<Tenant, () => void>();
  #holder: Tenant | undefined;
  /** It may go on without a look at the heap, as nobody has added to that since. */
  #lastAdmitted: Tenant | undefined;
  #cpuAtTurn = 0;
  #cpu = 0;
  #heap = 0;
  #isMeasuring = false;
  #guest: Promise<IsolatedVM.Script> | undefined;

  constructor(memory: number, isShared: boolean) {
    this.#room = isShared ? memory * IDLE_SHARE : 0;
    const memoryLimit = Math.ceil((memory + this.#room) / 2 ** 20);
    this.handle = new (loadEngine().Isolate)({ memoryLimit, onCatastrophicError: () => this.#holder?.onCatastrophe() });
  }

  get isShared(): boolean {
    return this.#room > 0;
  }

  /** Half of the room is left for the tenants to grow into. */
  get takesTenants(): boolean {
    return !this.#holder && this.#heap < this.#room / 2 && !this.handle.isDisposed;
  }

  /** The guest's code, which the contexts share. */
  compileGuest(code: string): Promise<IsolatedVM.Script> {
    const cache = compiledGuest ? { cachedData: compiledGuest } : { produceCachedData: true };
    this.#guest ??= this.handle.compileScript(code, { filename: GUEST_FILE, ...cache }).then((script) => {
      compiledGuest ??= script.cachedData;
      return script;
    });
    return this.#guest;
  }

  join(tenant: Tenant): void {
    if (this.#tenants.size === 0) this.#lastAdmitted = tenant;
    this.#tenants.set(tenant, { cpu: 0, waited: 0 });
  }

  /** Gives whether the tenant has the turn, or could take it without waiting. */
  resumeTurn(tenant: Tenant): boolean {
    if (!this.#holder && this.#lastAdmitted === tenant) this.#passTo(tenant);
    return this.#holder === tenant && this.#lastAdmitted === tenant;
  }

  /** Gives false if the tenant must leave, as it has waited too long or there is no room. */
  async awaitTurn(tenant: Tenant): Promise<boolean> {
    if (this.#holder) await this.#queue(tenant);
    else this.#passTo(tenant);
    if (this.#holder !== tenant) return false;
    if (this.#lastAdmitted !== tenant && !(await this.#hasRoom())) return false;
    this.#lastAdmitted = tenant;
    return true;
  }

  endTurn(tenant: Tenant): void {
    if (this.#holder !== tenant) return;
    const [next] = this.#waiting.keys();
    this.#passTo(next);
  }

  /** Code that `isRunning` can be stopped only by ending the isolate. */
  leave(tenant: Tenant, isRunning: boolean): void {
    this.#waiting.delete(tenant);
    this.#tenants.delete(tenant);
    const endsIsolate = this.#holder === tenant && (isRunning || this.handle.isDisposed);
    if (this.#tenants.size > 0 && !endsIsolate) {
      this.endTurn(tenant);
      return;
    }
    try {
      this.handle.dispose();
    } catch {
      // It has disposed of itself, on reaching its memory limit.
    }
    for (const other of [...this.#tenants.keys()]) other.onEvicted();
  }

  /** In milliseconds. */
  cpuOf(tenant: Tenant): number {
    const finished = this.#tenants.get(tenant)?.cpu ?? 0;
    return this.#holder === tenant ? finished + this.#readCpu() - this.#cpuAtTurn : finished;
  }

  /** A reading needs the isolate's thread, which may be busy. So this gives the last one, and asks for the next. */
  get heapPerTenant(): number {
    if (!this.#isMeasuring) void this.#measure();
    return Math.round(this.#heap / Math.max(1, this.#tenants.size));
  }

  /** Until the tenant has been passed the turn, or its patience is spent. */
  async #queue(tenant: Tenant): Promise<void> {
    const account = this.#tenants.get(tenant);
    if (!account || account.waited >= PATIENCE_MS) return;
    const began = performance.now();
    await within(PATIENCE_MS - account.waited, new Promise<void>((resolve) => this.#waiting.set(tenant, resolve)));
    this.#waiting.delete(tenant);
    account.waited += performance.now() - began;
  }

  async #hasRoom(): Promise<boolean> {
    this.#heap = (await within(STUCK_MS, this.#measure())) ?? this.#room;
    return this.#heap < this.#room && !this.handle.isDisposed;
  }

  #passTo(next: Tenant | undefined): void {
    const cpu = this.#readCpu();
    const account = this.#holder && this.#tenants.get(this.#holder);
    if (account) account.cpu += cpu - this.#cpuAtTurn;
    this.#cpuAtTurn = cpu;
    this.#holder = next;
    if (next) this.#waiting.get(next)?.();
  }

  #readCpu(): number {
    try {
      this.#cpu = Number(this.handle.cpuTime) / 1e6;
    } catch {
      // It is gone, and the last reading stands.
    }
    return this.#cpu;
  }

  async #measure(): Promise<number> {
    this.#isMeasuring = true;
    try {
      const { used_heap_size, externally_allocated_size } = await this.handle.getHeapStatistics();
      this.#heap = used_heap_size + externally_allocated_size;
    } catch {
      this.#heap = 0;
    }
    this.#isMeasuring = false;
    return this.#heap;
  }
}
