export interface LogMethod {
  (message: string, fields?: object): void;
  (fields: object, message?: string): void;
}

export type Logger = Record<"trace" | "debug" | "info" | "warn" | "error", LogMethod>;

/** Milliseconds, seconds, minutes, hours, days or weeks, such as "250ms" or "1h30m". */
export type Duration = string;

/** Filled in from app.yml: the variables that some sandbox is granted. */
export interface Env {}

export interface Context {
  readonly env: Readonly<Env>;
  readonly log: Logger;
  /** Aborted when the call times out or is cancelled. */
  readonly signal: AbortSignal;
}
