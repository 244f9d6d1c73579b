import { shiftDate } from "../sandbox/guest/shift-date.ts";

export interface Clock {
  /** For the isolates. */
  readonly memory: SharedArrayBuffer;
  advance(milliseconds: number): void;
}

/** Takes over this process's clock. It goes on ticking, from `start` if that is given. */
export function takeClock(start: number | undefined): Clock {
  const memory = new SharedArrayBuffer(Float64Array.BYTES_PER_ELEMENT);
  const shift = new Float64Array(memory);
  const initial = start === undefined ? 0 : start - Date.now();
  let advanced = 0;
  shift[0] = initial;
  shiftDate(memory);
  // Caches in memory count their entries' age by this one.
  const elapsed = performance.now.bind(performance);
  performance.now = () => elapsed() + advanced;
  return {
    memory,
    advance(milliseconds) {
      advanced += Math.ceil(milliseconds);
      shift[0] = initial + advanced;
    },
  };
}
