import type { Logger } from "pino";
import type { ComponentConfig } from "../../base/config/types.generated.ts";
import { milliseconds } from "../../base/config/units.ts";
import { compileKey, compileValue, type Expression } from "../../base/expressions/expressions.ts";
import { isRecord } from "../../base/json/arguments.ts";
import type { Json } from "../../base/json/json.ts";
import type { WorkflowServices } from "../../durable/workflows/services.ts";
import type { Validator } from "../../pipeline/validation/validations.ts";
import type { CallOptions } from "../../sandbox/call.ts";
import type { Handler, Sandbox } from "../../sandbox/sandbox.ts";
import { Derived } from "../../web/views/html.ts";
import type { Views } from "../../web/views/views.ts";
import type { ErrorKeeper } from "../channels/failure.ts";
import type { ChannelServices } from "../channels/services.ts";
import { namedStream, type StreamKey } from "../channels/streams/entry.ts";
import { type Keep, keepOfComponent } from "../channels/streams/history.ts";
import type { Reach, Reaches } from "../channels/streams/reach.ts";
import { LIFECYCLE } from "./check.ts";
import { PageOrders } from "./page-orders.ts";
import type { Push } from "./protocol.ts";
import type { Saved, SavedInstances } from "./saved.ts";
import type { Tokens } from "./tokens.ts";
import { UrlState } from "./url-state.ts";

export interface LiveParts
  extends Pick<WorkflowServices & ChannelServices, "validations" | "streams" | "jobs" | "workflows">,
    ErrorKeeper {
  readonly production: boolean;
  readonly log: Logger;
  readonly sandbox: Sandbox;
  readonly views: Views;
  readonly reaches: Reaches;
  readonly tokens: Tokens;
  readonly instances: SavedInstances;
}

/** What follows from a handler, and is shown in one message. */
export interface Step {
  readonly saved: Saved;
  readonly redirect?: string | undefined;
  /** False for an event that failed validation. */
  readonly accepted: boolean;
  readonly pushes?: Push[] | undefined;
  readonly resetForm?: string | undefined;
}

export const withoutRefusal = (saved: Saved): Saved => ({ ...saved, refused: undefined, refusedBy: undefined });

function withOrders(step: Step, { pushes, resetsForm }: PageOrders): Step {
  const { saved } = step;
  if (!resetsForm) return { ...step, pushes };
  return { ...step, pushes, saved: withoutRefusal(saved), resetForm: saved.refusedBy?.event ?? "" };
}

/** One declared component, bound to its view and handlers. */
export class Component {
  readonly keep: Keep;
  readonly every: number | undefined;
  readonly props: Validator | undefined;
  readonly lifecycle: Partial<Record<(typeof LIFECYCLE)[number], Handler>> = {};
  readonly events = new Map<string, { handler: Handler; validator: Validator }>();
  readonly follows: readonly (readonly [kind: string, id: Expression])[];
  readonly url: UrlState | undefined;
  readonly #streams: readonly Expression<string>[];
  readonly #reach: Reach;
  readonly #state: Validator | undefined;
  /** How many are connected to this process. */
  count = 0;

  constructor(
    readonly name: string,
    readonly declared: ComponentConfig,
    readonly parts: LiveParts,
  ) {
    const { sandbox, validations } = parts;
    const { handler: file, props, state, every, events = {}, streams = [], follow = {} } = declared;
    this.keep = keepOfComponent(declared);
    this.every = every === undefined ? undefined : milliseconds(every);
    this.props = props ? validations.get(props) : undefined;
    this.#state = state ? validations.get(state) : undefined;
    this.url = declared.url?.length ? new UrlState(declared.url, this.#state) : undefined;
    this.#streams = streams.map(compileKey);
    this.#reach = parts.reaches("components", name);
    this.follows = Object.entries(follow).map(([kind, template]) => [kind, compileValue(template)]);
    if (!file) return;
    const bind = (name: string): Handler => sandbox.bind(`${file}#${name}`, { ...declared, lane: "sockets" });
    for (const name of LIFECYCLE) if (sandbox.exportsOf(file).includes(name)) this.lifecycle[name] = bind(name);
    for (const [event, schema] of Object.entries(events))
      this.events.set(event, { handler: bind(event), validator: validations.get(schema) });
  }

  callOptions({ context }: Saved, { methods } = new PageOrders()): CallOptions {
    return { context: { ...context, isLive: true }, logFields: { component: this.name }, methods };
  }

  /** Runs a handler that gives a new state, or keeps the old one and redirects. */
  async run(handler: Handler, saved: Saved, input: object = {}): Promise<Step> {
    const orders = new PageOrders();
    const result = await handler({ state: saved.state, props: saved.props, ...input }, this.callOptions(saved, orders));
    if (!result.isTagged)
      return withOrders({ saved: { ...saved, state: this.#stateOf(result, saved.state) }, accepted: true }, orders);
    const answer = result.parse();
    if (isRecord(answer) && typeof answer.location === "string")
      return withOrders({ saved, redirect: answer.location, accepted: true }, orders);
    throw new TypeError("A component's handler returns its state or redirect(), not reply()");
  }

  streamsOf({ props, context }: Saved): StreamKey[] {
    return [...new Set(this.#streams.map((template) => namedStream(template({ props, user: context.user }))))];
  }

  /** Throws if its props name a stream that another declaration guards. `isChosen`: whether the client gave them. */
  requireReach({ props, context }: Saved, isChosen: (stream: string) => boolean): void {
    const scope = { props, user: context.user };
    const names = this.#streams.map((template) => template(scope));
    this.#reach.requireDeclared(names, scope, isChosen);
  }

  /** Notes where each stream stands first, so that nothing broadcast after `mount` has looked is missed. */
  async mount(saved: Saved, enclosing?: CallOptions["enclosing"]): Promise<Step> {
    const { history } = this.parts.streams;
    const positionOf = async (stream: StreamKey) => {
      await history.touch(stream, this.keep);
      return [stream, (await history.replay(stream, undefined, this.keep)).position] as const;
    };
    const positions = Object.fromEntries(await Promise.all(this.streamsOf(saved).map(positionOf)));
    const mountWith = async (inUrl: object): Promise<Step> => {
      const orders = new PageOrders();
      const props = Object.keys(inUrl).length > 0 ? { ...(saved.props as object), ...inUrl } : saved.props;
      const result = await this.lifecycle.mount?.(props, { ...this.callOptions(saved, orders), enclosing });
      if (result?.isTagged) throw new TypeError("mount must return the state. To redirect, do it in the page's route.");
      // With no `mount`, the props are the state.
      const state = this.#stateOf(result, props, inUrl);
      return withOrders({ saved: { ...saved, positions, state, query: undefined }, accepted: true }, orders);
    };
    const { url } = this;
    const { query } = saved;
    if (!url || !query) return mountWith(url && saved.state ? url.of(saved.state) : {});
    // Without defaults from the schema, only `mount` knows what an address that leaves a field out stands for.
    const known = saved.urlDefaults ?? url.declaredDefaults(query);
    const plain = known ? undefined : await mountWith({});
    const defaults = known ?? url.of(plain?.saved.state ?? {});
    const inUrl = url.read(query, defaults);
    const step = plain && Object.keys(inUrl).length === 0 ? plain : await mountWith(inUrl);
    return { ...step, saved: { ...step.saved, urlDefaults: { ...url.of(step.saved.state ?? {}), ...defaults } } };
  }

  /** What a handler has returned, or else `former`. */
  #stateOf(result: Json | undefined, former: unknown, inUrl?: object): Record<string, unknown> {
    const given = result?.text ? result.parse() : former;
    const state = inUrl && isRecord(given) ? { ...given, ...inUrl } : given;
    if (!isRecord(state)) throw new TypeError(`The state of ${this.name} must be an object`);
    const [field, messages] = [...(this.#state?.check(state) ?? [])][0] ?? [];
    if (messages)
      throw new TypeError(`The state of ${this.name} does not match its schema: ${field} ${messages.join(", ")}`);
    return state;
  }

  render({ props, state, refused, context, captured }: Saved, followed: object): Promise<string> {
    const variables = {
      props: withCaptured(props, captured),
      ...withCaptured(state, captured),
      ...refused,
      ...followed,
    };
    return this.parts.views.render(this.declared.view, variables, { ...context, isLive: true });
  }
}

/** A prop that was captured is text to handlers, and `raw` gives its markup back. */
function withCaptured<T>(fields: T, captured: Saved["captured"]): T {
  if (!captured || !isRecord(fields)) return fields;
  const markups = new Map<unknown, string>(captured);
  const restored = (value: unknown): unknown =>
    markups.has(value) ? new Derived(String(value), markups.get(value) ?? "") : value;
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, restored(value)])) as T;
}
