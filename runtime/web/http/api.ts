import type { Reply } from "./reply.ts";

/** Filled in from app.yml: each route's `params`, `query`, `headers`, `body` and `response`. */
export interface Routes {}

/** Filled in from app.yml: the parameters of each route that has a name. */
export interface RouteNames {}

export interface RequestDetails {
  readonly method: string;
  /** Without the query string. It is still percent-encoded, but for letters, digits and `-._~`. */
  readonly path: string;
  readonly cookies: Readonly<Record<string, string | undefined>>;
  readonly ip: string;
  /** Unique to this request, and in every line logged for it. */
  readonly id: string;
  readonly format: string;
  readonly language: string;
}

export type Awaitable<T> = T | Promise<T>;

export type RouteInput<Key extends keyof Routes> = RequestDetails & Omit<Routes[Key], "response">;

export type RouteResult<Key extends keyof Routes> = Routes[Key] extends { response: infer Data }
  ? Data | Reply<Data | undefined>
  : unknown;

export type Route<Key extends keyof Routes> = (input: RouteInput<Key>, ctx: Context) => Awaitable<RouteResult<Key>>;

/** Values that a path does not use go into its query string. */
export type PathValues = Record<string, string | number | boolean | undefined>;

export interface Context {
  /** Needs the `session` middleware. Change it in place, or assign `{}` to end it. */
  session: Session;
  /** Needs `session`. What is read was set by an earlier request, and what is set is for the next page. */
  readonly flash: Record<string, string | undefined>;
  /** What a request must bring to pass the `csrf` middleware, where that is in use. */
  readonly csrfToken: string | undefined;
  /** The path of a named route, with its parameters filled in. */
  path<Name extends keyof RouteNames>(
    name: Name,
    ...params: keyof RouteNames[Name] extends never ? [params?: PathValues] : [params: RouteNames[Name] & PathValues]
  ): string;
  /** The same as a whole address, for another service to link to. It starts with `app.url`. */
  url<Name extends keyof RouteNames>(
    name: Name,
    ...params: keyof RouteNames[Name] extends never ? [params?: PathValues] : [params: RouteNames[Name] & PathValues]
  ): Promise<string>;
}

/** What the `session` middleware keeps. Add members to it to type them. */
export interface Session {
  // biome-ignore lint/suspicious/noExplicitAny: what a session holds is the app's own business
  [name: string]: any;
}

/** What `errors.handler` and `errors.report` are told. */
export interface FailureInput {
  readonly status: number;
  readonly title: string;
  /** Safe to send. In production it says nothing of an unexpected error's cause. */
  readonly detail: string;
  readonly code?: string;
  /** The fields of a 422. */
  readonly errors?: Record<string, string[]>;
  readonly errorId: string;
  readonly fingerprint: string;
  /** The error itself, which is not for the client's eyes. */
  readonly error: {
    readonly name: string;
    readonly message: string;
    readonly stack?: string;
    readonly context?: unknown;
  };
  /** `format` is the one that the client wants errors in. */
  readonly request: Omit<RequestDetails, "cookies"> & { readonly route: string };
}

/** `errors.report`, or `errors.handler`, which returns data or a `reply` to send, or nothing for the usual answer. */
export type ErrorHandler = (input: FailureInput, ctx: Context) => unknown;
