import type { Stored } from "../../data/kv/api.ts";
import type { Context } from "../../sandbox/api.ts";
import type { Awaitable } from "../../web/http/api.ts";
import type { Reply } from "../../web/http/reply.ts";

/** Filled in from app.yml: each component's `props`, `state` and `events`. */
export interface Components {}

export type ComponentPart<Name extends keyof Components, Part extends string> =
  Components[Name] extends Record<Part, infer Type> ? Type : never;
export type State<Name extends keyof Components> = ComponentPart<Name, "state">;

/** The new state, nothing to keep the old one, or `redirect(url)`. */
// biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement must fit
export type NextState<Name extends keyof Components> = Awaitable<State<Name> | Reply<never> | void>;

export interface Current<Name extends keyof Components> {
  readonly state: State<Name>;
  readonly props: ComponentPart<Name, "props">;
}

export interface LivePage {
  /** Sends data to the component's hooks, once the handler has succeeded and its markup is on the page. */
  push(name: string, data?: unknown): void;
  /** Takes away a refused form's `errors` and `values`, and gives the form's fields the view's values. */
  resetForm(): void;
}

export interface ComponentContext extends Context {
  readonly live: LivePage;
}

/** Its props come with the fields that `url` lists, where the address has them. */
export type Mount<Name extends keyof Components> = (
  props: ComponentPart<Name, "props"> & ComponentPart<Name, "url">,
  ctx: ComponentContext,
) => Awaitable<State<Name>>;

export type Event<Name extends keyof Components, EventName extends keyof ComponentPart<Name, "events">> = (
  input: Current<Name> & { readonly data: ComponentPart<Name, "events">[EventName] },
  ctx: ComponentContext,
) => NextState<Name>;

export type Tick<Name extends keyof Components> = (input: Current<Name>, ctx: ComponentContext) => NextState<Name>;

/** A component's `message` export, which gets what is broadcast to its streams. */
export type ComponentMessage<Name extends keyof Components, Data = Stored> = (
  input: Current<Name> & { readonly data: Data; readonly stream: string },
  ctx: ComponentContext,
) => NextState<Name>;

export type Unmount<Name extends keyof Components> = (input: Current<Name>, ctx: ComponentContext) => unknown;
