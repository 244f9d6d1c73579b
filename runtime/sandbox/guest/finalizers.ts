// V8 would run a finalizer outside the pump, where no limit applies, or in the turn of another module that shares the
// isolate. So it waits for this module's next batch.
import { runDetached } from "./timers.ts";

const due: (() => void)[] = [];

export function deferFinalizers(): void {
  const Deferring = new Proxy(FinalizationRegistry, {
    construct(Native, [finalize], newTarget) {
      const defer = (held: unknown): void => void due.push(() => finalize(held));
      return Reflect.construct(Native, [typeof finalize === "function" ? defer : finalize], newTarget);
    },
  });
  Object.defineProperty(FinalizationRegistry.prototype, "constructor", { value: Deferring });
  Object.defineProperty(globalThis, "FinalizationRegistry", { value: Deferring });
}

export function runFinalizers(): void {
  if (due.length > 0) for (const finalize of due.splice(0)) runDetached(finalize);
}
