import type { Logger } from "pino";
import type { Config } from "../base/config/types.generated.ts";
import { milliseconds } from "../base/config/units.ts";
import { Json } from "../base/json/json.ts";
import type { MethodName } from "../host-methods.ts";
import { builtInMethods } from "./built-in-methods.ts";
import type { BundleRequest, Bundles } from "./bundle.ts";
import { Call, type CallOptions, type HandlerModule, type SomeHostMethods, type Target } from "./call.ts";
import type { GuestProgram } from "./engine.ts";
import type { Implementation } from "./host-requests.ts";
import { loadEngine } from "./isolated-vm.ts";
import { SandboxPolicy } from "./policy.ts";
import { Pool } from "./pool.ts";
import { MAX_VALUE_LENGTH, tooLarge } from "./protocol.ts";
import { parseReference } from "./reference.ts";
import type { SandboxUsage } from "./usage.ts";
import { JsonWithBytes } from "./with-bytes.ts";

/** Everything that runs inside isolates. Plain data, so it can be handed to another process. */
export interface Program {
  readonly guest: GuestProgram;
  readonly bundles: Bundles;
  readonly request: BundleRequest;
}

/** A user's function, callable from the host. Its input must be JSON, or a `Json`. */
export type Handler = (input: unknown, options?: CallOptions) => Promise<Json>;

export interface Placement {
  readonly sandbox?: string | undefined;
  readonly timeout?: string | undefined;
  /** Handlers of one module share an isolate only within a lane, so that slow work cannot block quick work. */
  readonly lane?: string | undefined;
  /** The name of an adapter in guest.ts. */
  readonly adapter?: string | undefined;
}

function isEmpty(context: object | undefined): boolean {
  for (const _ in context) return false;
  return true;
}

/** What follows the input in a call's entry. */
function entryEnd({ context, enclosing }: CallOptions): string {
  if (enclosing) return `,${JSON.stringify(context ?? {})},true`;
  return isEmpty(context) ? "" : `,${JSON.stringify(context)}`;
}

export class Sandbox {
  readonly #methods: SomeHostMethods = { ...builtInMethods };
  readonly #modules = new Map<string, HandlerModule>();
  readonly #pool: Pool;

  constructor(
    private readonly program: Program,
    private readonly sandboxes: Config["sandboxes"],
    private readonly log: Logger,
    onDamaged: () => void,
  ) {
    loadEngine();
    this.#pool = new Pool(program.guest, this.#methods, onDamaged);
  }

  /** Adds a feature's implementations of the methods in ../host-methods.ts. */
  provide(methods: SomeHostMethods): void {
    Object.assign(this.#methods, methods);
  }

  /** Puts something around each method, once all are provided. */
  wrapMethods(wrap: (name: MethodName, method: Implementation) => Implementation): void {
    for (const [name, method] of Object.entries(this.#methods) as [MethodName, Implementation][]) {
      Object.assign(this.#methods, { [name]: wrap(name, method) });
    }
  }

  /** Gives every isolate a constant that a capability needs without waiting for the host. */
  share(name: string, value: unknown): void {
    this.#pool.data[name] = JSON.stringify(value);
  }

  get isIdle(): boolean {
    return this.#pool.isIdle;
  }

  usage(): Record<string, SandboxUsage> {
    return this.#pool.usage();
  }

  /** Bundles a module that app.yml no longer names, for work that began while it did. Gives whether it can be bound. */
  async load(reference: string, sandbox: string): Promise<boolean> {
    const { file } = parseReference(reference);
    const { engine } = new SandboxPolicy(sandbox, this.sandboxes);
    const bundles = this.program.bundles[engine];
    if (!bundles[file]) {
      const { bundleModules } = await import("./bundle.ts");
      for (const bundle of await bundleModules([file], this.program.request, engine, () => undefined))
        bundles[file] ??= bundle;
    }
    return bundles[file] !== undefined;
  }

  exportsOf(reference: string): readonly string[] {
    const { file } = parseReference(reference);
    const { isolate, node } = this.program.bundles;
    return (isolate[file] ?? node[file])?.exports ?? [];
  }

  bind(reference: string, { sandbox = "default", timeout, lane = "", adapter = "" }: Placement = {}): Handler {
    const { file, exportName } = parseReference(reference);
    const module = this.#module(file, sandbox, lane);
    const limit = timeout ?? module.policy.limits.timeout;
    const target: Target = { module, exportName, reference, timeout: milliseconds(limit), writtenTimeout: limit };
    const head = `${JSON.stringify(exportName)},"${adapter}",${target.timeout},`;

    return (input, options = {}) =>
      new Promise((resolve, reject) => {
        const json = (input instanceof Json ? input.text : JSON.stringify(input)) || "null";
        if (json.length > MAX_VALUE_LENGTH) throw tooLarge("The handler's input");
        const call = new Call(target, head + json + entryEnd(options), options, resolve, reject);
        if (input instanceof JsonWithBytes) call.attached = input;
        call.startClock();
        options.cancellation?.onCancel((reason) => call.stop(reason));
        if (!call.ended) this.#pool.submit(call);
      });
  }

  /** The calls that are left fail with `why`. */
  close(why: string): void {
    this.#pool.close(why);
  }

  #module(file: string, sandbox: string, lane: string): HandlerModule {
    const key = JSON.stringify([file, sandbox, lane]);
    let module = this.#modules.get(key);
    if (!module) {
      const policy = new SandboxPolicy(sandbox, this.sandboxes);
      const bundle = this.program.bundles[policy.engine][file];
      if (!bundle) throw new Error(`${file} cannot run in the sandbox "${sandbox}", whose engine is ${policy.engine}`);
      module = { bundle, policy, lane, log: this.log };
      this.#modules.set(key, module);
    }
    return module;
  }
}
