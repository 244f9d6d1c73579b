// Scripts of the page's own that are tied to an element, with `live-hook`.
import type { Push } from "../protocol.ts";
import { renderedOf } from "./morph.ts";

type Listener = (data: unknown) => void;

export interface HookContext {
  readonly element: Element;
  /** Resolves with whether the event was accepted. */
  send(event: string, data?: unknown): Promise<boolean>;
  /** Hears `ctx.live.push`, until the element goes. Gives the way to stop sooner. */
  on(name: string, listener: Listener): () => void;
}

export type Hook = Partial<Record<"mounted" | "updated" | "destroyed", (context: HookContext) => void>>;

interface Running {
  readonly hook: Hook;
  readonly context: HookContext;
  readonly listeners: Set<[name: string, listener: Listener]>;
  rendered: Element | undefined;
}

const MAX_WAITING_PUSHES = 100;

export const definitions = new Map<string, Hook>();

/** One that fails must not keep the page from being updated. */
function guarded(run: () => void): void {
  try {
    run();
  } catch (error) {
    reportError(error);
  }
}

/** The hooks of one component. */
export class Hooks {
  readonly #running = new Map<Element, Running>();
  /** For hooks whose script has not run yet. */
  #waiting: Push[] = [];

  constructor(
    private readonly root: Element,
    private readonly send: (element: Element, event: string, data: unknown) => Promise<boolean>,
  ) {}

  /** After the page or the definitions have changed. */
  refresh(pushes: readonly Push[] = []): void {
    const elements = this.root.isConnected ? [...this.root.querySelectorAll("[live-hook]")] : [];
    for (const [element, running] of this.#running) {
      const { hook, context, rendered } = running;
      running.rendered = renderedOf(element);
      const isGone =
        !element.isConnected ||
        !element.hasAttribute("live-hook") ||
        definitions.get(element.getAttribute("live-hook") ?? "") !== hook;
      if (isGone) {
        this.#running.delete(element);
        guarded(() => hook.destroyed?.(context));
      } else if (rendered && !rendered.isEqualNode(running.rendered ?? null)) guarded(() => hook.updated?.(context));
    }
    const started = elements.flatMap((element) => (this.#running.has(element) ? [] : (this.#start(element) ?? [])));
    deliver(this.#waiting, started);
    deliver(pushes, [...this.#running.values()]);
    const isComplete = elements.every((element) => this.#running.has(element));
    this.#waiting = isComplete ? [] : [...this.#waiting, ...pushes].slice(-MAX_WAITING_PUSHES);
  }

  #start(element: Element): Running | undefined {
    const hook = definitions.get(element.getAttribute("live-hook") ?? "");
    if (!hook) return undefined;
    const listeners: Running["listeners"] = new Set();
    const context: HookContext = {
      element,
      send: (event, data = {}) => this.send(element, event, data),
      on(name, listener) {
        const entry: [string, Listener] = [name, listener];
        listeners.add(entry);
        return () => void listeners.delete(entry);
      },
    };
    const running = { hook, context, listeners, rendered: renderedOf(element) };
    this.#running.set(element, running);
    guarded(() => hook.mounted?.(context));
    return running;
  }
}

function deliver(pushes: readonly Push[], hooks: readonly Running[]): void {
  for (const [name, data] of pushes) {
    const listeners = hooks.flatMap(({ listeners }) => [...listeners]).filter(([wanted]) => wanted === name);
    for (const [, listener] of listeners) guarded(() => listener(data));
  }
}
