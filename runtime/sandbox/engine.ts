// What runs a handler module: an isolate (vm.ts), or a process with real Node (node-engine/process.ts).
import type { Death } from "./blame.ts";
import type { CpuMark } from "./cpu-meter.ts";
import type { BlockingAnswer } from "./node-modules/wire.ts";
import type { SandboxPolicy } from "./policy.ts";
import type { GuestSettings } from "./protocol.ts";
import type { Tenant } from "./v8-isolate.ts";

export interface Engine {
  /** Sets the guest up and compiles the module. None of the handler's code runs yet. */
  boot(guest: GuestProgram, data: GuestSettings["data"]): Promise<void>;
  /** Runs one batch. Rejects if the engine dies. */
  pump(batch: string, bytes?: Uint8Array[]): Promise<void>;
  /**
   * Passes on what the guest has written so far. Safe while it is running, and after it has died. Once a batch has
   * ended, `onFree` may be called first, to say that the next can start meanwhile.
   */
  drain(onFree?: () => void): void;
  /** Stops any more calls from beginning. Gives how many of the current batch have begun. */
  halt(): number;
  dispose(): void;
  /** Only for an engine that shares its isolate with other modules. It may boot and pump only while it has the turn. */
  readonly turns?: Turns | undefined;
  readonly isDisposed: boolean;
  /** The id of the call whose code is running, or 0. */
  readonly running: number;
  /** How far that call is past its CPU limit, by the clock. */
  readonly overdue: number;
  readonly mark: CpuMark;
  /** In milliseconds. */
  readonly cpu: number;
  readonly heap: number;
}

export interface Turns {
  /** Gives whether it has the turn, or could take it without waiting. */
  resume(): boolean;
  /** Gives false if the module must move to another isolate. */
  wait(): Promise<boolean>;
  end(): void;
}

export interface EngineEvents extends Tenant {
  /** Each line that the guest writes, in order. */
  onLine(kind: string, id: number, json: string): void;
  /** Bytes that belong to a later line. They are the receiver's to keep. */
  onBytes(bytes: Buffer): void;
  /** The guest waits for the answer to a synchronous function of Node's. */
  onBlocked(operation: string, args: unknown[]): Promise<BlockingAnswer>;
  /** A process has ended without being told to. */
  onDeath(death: Death): void;
}

export interface GuestProgram {
  readonly code: string;
  /** The folder of app.yml. */
  readonly root: string;
  /** Granted variables' values, by name. */
  readonly env: Readonly<Record<string, string>>;
  readonly nodeEnv: GuestSettings["nodeEnv"];
  readonly clockShift?: GuestSettings["clockShift"];
  readonly sendsCallers?: boolean;
}

export function settingsOf(guest: GuestProgram, policy: SandboxPolicy, data: GuestSettings["data"]): GuestSettings {
  const env = Object.fromEntries((policy.allow.env ?? []).map((name) => [name, guest.env[name] ?? null]));
  return {
    cpu: policy.cpu,
    env,
    data,
    nodeEnv: guest.nodeEnv,
    clockShift: guest.clockShift,
    sendsCallers: guest.sendsCallers,
  };
}
