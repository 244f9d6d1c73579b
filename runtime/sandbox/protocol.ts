// What the host and the guest agree on. Both import this file.
//
// In: one JSON array of entries for each batch.
// Out: lines of `<kind><id> <JSON>`, appended to the result buffer in shared memory. The host can read them while the isolate is still
// busy, and after it has died, so a slow or fatal call does not hold back what its batch-mates have finished.
// Bytes go beside both: in, as a list that comes with the batch, and out, ahead of the line that they belong to.
import type { WireError } from "../base/errors/wire.ts";
import type { BlockingAnswer } from "./node-modules/wire.ts";
import type { WorkContext } from "./work-context.ts";

export const In = { call: 0, answer: 1, refusal: 2, tick: 3, abort: 4, attached: 5, pull: 6, cancel: 7 } as const;

/** The keys that lead to a part of a value. */
export type Path = readonly string[];
/** Where in a value the stream of that number belongs, or without a number, the next bytes. */
export type Place = [path: Path, stream?: number];

export type Entry =
  | [
      kind: typeof In.call,
      id: number,
      name: string,
      adapter: string,
      timeout: number,
      input: unknown,
      context?: WorkContext,
      isInTransaction?: boolean,
    ]
  | [kind: typeof In.answer, request: number, value?: unknown]
  | [kind: typeof In.refusal, request: number, error: WireError]
  | [kind: typeof In.tick, timer: number]
  | [kind: typeof In.abort, call: number, error: WireError]
  | [kind: typeof In.attached, callOrAnswer: Entry, places: Place[]]
  | [kind: typeof In.pull, stream: number]
  | [kind: typeof In.cancel, stream: number, reason: WireError];

export const Out = {
  result: "r",
  tagged: "t",
  error: "e",
  request: "h",
  setTimer: "s",
  clearTimer: "c",
  /** Its id is a length, and its JSON an offset in the shared `bytes`. */
  bytes: "b",
  /** The places in the next line's value. */
  places: "p",
  /** The bytes before it are a stream's next. It says "last" if they end a pull. */
  chunk: "k",
  /** With an error, if the stream has failed. */
  streamEnd: "z",
  /** Stands for a line whose JSON came through `post`. Its own JSON is that line's kind. */
  posted: "m",
} as const;
export type OutKind = (typeof Out)[keyof typeof Out];

/** A request numbered 0 wants no answer. */
export type HostRequest = [request: number, method: string, args: unknown[], caller?: string];

/** The first call of every isolate evaluates its module. No export can have this name. */
export const LOAD = "#load";

/** The most text that crosses the boundary as one value. */
export const MAX_VALUE_LENGTH = 16 * 2 ** 20;

/** The most that one pull or read of a stream brings. Moving this much renews a call's CPU limit and timeout. */
export const CHUNK_BYTES = 64 * 1024;

export const tooLarge = (what: string): RangeError =>
  new RangeError(`${what} is larger than the limit of 16MB on a value that crosses the sandbox's boundary`);

/** Indexes into `counters`: bytes in `results`, calls of this batch that have begun, bytes in `bytes`, and characters posted. */
export const WRITTEN = 0;
export const BEGUN = 1;
export const BYTES_WRITTEN = 2;
export const POSTED = 3;
/**
 * Indexes into `clock`: the call whose code is running, the instant when its CPU time is spent if the isolate has a
 * core to itself, and how long the isolate has been blocked on the host in all.
 */
export const RUNNING = 0;
export const DEADLINE = 1;
export const WAITED = 2;

const RESULTS_END = 64 * 1024;
export const SHARED_BYTES = RESULTS_END + 2 * CHUNK_BYTES;
/** For a module that is seldom called. Bytes that do not fit go through `spill`. */
export const SMALL_SHARED_BYTES = RESULTS_END + 8 * 1024;

export interface SharedMemory {
  readonly counters: Int32Array;
  readonly clock: Float64Array;
  readonly results: Uint8Array;
  readonly bytes: Uint8Array;
}

export function viewsOf(memory: SharedArrayBuffer): SharedMemory {
  return {
    counters: new Int32Array(memory, 0, 4),
    clock: new Float64Array(memory, 16, 3),
    results: new Uint8Array(memory, 40, RESULTS_END - 40),
    bytes: new Uint8Array(memory, RESULTS_END),
  };
}

export interface GuestSettings {
  readonly cpu: number;
  readonly nodeEnv: "production" | "development";
  readonly env: Readonly<Record<string, string | null>>;
  /** JSON that features have shared with their guest side, by name. */
  readonly data: Readonly<Record<string, string>>;
  /** Under the test kit: how far `Date` runs ahead. */
  readonly clockShift?: SharedArrayBuffer | undefined;
  /** In a crash test: each request to the host has the stack that it was made from. */
  readonly sendsCallers?: boolean | undefined;
}

/** What the host hands a new isolate. The functions block it until the host has answered. */
export interface HostLink {
  readonly memory: SharedArrayBuffer;
  readonly settings: GuestSettings;
  /** Delivers a line or bytes that do not fit in shared memory, after everything that is in it. */
  spill(piece: string | Uint8Array): void;
  /** Delivers a long line's JSON. It alone does not block. */
  post(json: string): void;
  randomBytes(count: number): Uint8Array;
  /** The text of one of guest/libraries/. */
  library(name: string): string;
  /** Does the work of a synchronous function of Node's, as node-modules/perform.ts lists them. */
  perform(operation: string, args: unknown[]): BlockingAnswer;
  /** Only under `engine: node`, where every line and all bytes go through `spill`. */
  readonly node?: NodeLink;
}

export interface NodeLink extends Pick<typeof import("node:async_hooks"), "createHook" | "executionAsyncResource"> {
  fetchesThroughHost: boolean;
  /** The guest sets this, to hear that Node has loaded a package. */
  onImported(): void;
}
