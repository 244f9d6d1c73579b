import type { HandlerModule } from "./call.ts";
import { V8Isolate } from "./v8-isolate.ts";

/** So many modules get an isolate to themselves before any has to share. */
const UNSHARED = 16;

/** Chooses the V8 isolate that a module starts in. */
export class V8Isolates {
  /** By the sandbox's name, oldest first. */
  readonly #shared = new Map<string, V8Isolate[]>();
  readonly #keptApart = new WeakSet<HandlerModule>();

  /** `running` is how many modules have an isolate now. Gives nothing under `engine: node`. */
  isolateFor(module: HandlerModule, running: number, isAlone: boolean): V8Isolate | undefined {
    const { engine, memory, name } = module.policy;
    if (engine === "node") return undefined;
    if (isAlone || running < UNSHARED || this.#keptApart.has(module)) return new V8Isolate(memory, false);
    const living = this.#shared.get(name)?.filter(({ handle }) => !handle.isDisposed) ?? [];
    this.#shared.set(name, living);
    const free = living.find(({ takesTenants }) => takesTenants);
    if (free) return free;
    const added = new V8Isolate(memory, true);
    living.push(added);
    return added;
  }

  /** For a module that was in others' way, or had them in its own. */
  keepApart(module: HandlerModule): void {
    this.#keptApart.add(module);
  }
}
