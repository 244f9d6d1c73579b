import type { CheckedApp } from "../check.ts";
import type { Role } from "../roles.ts";

export type ToChild =
  | { type: "start"; app: CheckedApp; roles: readonly Role[] }
  /** Comes with a socket. */
  | { type: "connection"; id: number }
  | { type: "stop"; linger: number };

export type FromChild =
  | { type: "ready" }
  | { type: "accepted"; id: number }
  /** It could not start, through a mistake of the user's. */
  | { type: "refused"; problem: string; fix: string }
  /** It asks to be replaced, and serves until it is. */
  | { type: "retiring"; reason: string }
  | { type: "stopped" };
