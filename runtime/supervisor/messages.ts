import type { Role } from "../base/roles.ts";
import type { CheckedApp } from "../check.ts";

export type ToChild =
  | { type: "start"; app: CheckedApp; roles: readonly Role[] }
  /** Comes with a socket, or with none to learn whether those before it have arrived. */
  | { type: "connection"; id: number }
  | { type: "stop"; linger: number };

export type FromChild =
  | { type: "ready" }
  /** Its main thread is getting on with its work. */
  | { type: "alive" }
  | { type: "accepted"; id: number }
  /** It could not start, through a mistake of the user's. */
  | { type: "refused"; problem: string; fix: string }
  /** It asks to be replaced, and serves until it is. */
  | { type: "retiring"; reason: string }
  | { type: "stopped" };

/** The stack reader has a pipe of its own, as messages pass through the main thread. Any byte on it is a question. */
export const STACK_READER_FD = 4;

/** The stack reader's answer, on a line. */
export interface Whereabouts {
  readonly isAtBreakpoint: boolean;
  readonly frames: readonly string[];
}
