import type { Reply } from "./reply.ts";

/** Filled in from app.yml: each route's `params`, `query`, `headers`, `body` and `response`. */
export interface Routes {}

/** Filled in from app.yml: the parameters of each route that has a name. */
export interface RouteNames {}

export interface RequestDetails {
  readonly method: string;
  /** Without the query string. */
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
  /** The path of a named route, with its parameters filled in. */
  path<Name extends keyof RouteNames>(
    name: Name,
    ...params: keyof RouteNames[Name] extends never ? [params?: PathValues] : [params: RouteNames[Name] & PathValues]
  ): string;
}
