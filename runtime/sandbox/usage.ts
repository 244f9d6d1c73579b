/** What one sandbox's isolates use in one process. */
export interface SandboxUsage {
  isolates: number;
  /** Bytes of heap, as of the reading before this one. */
  memory: number;
  /** Milliseconds, with those of isolates that are gone. */
  cpu: number;
  /** Isolates that were stopped for passing a limit. */
  restarts: number;
}

export const noUsage = (): SandboxUsage => ({ isolates: 0, memory: 0, cpu: 0, restarts: 0 });
