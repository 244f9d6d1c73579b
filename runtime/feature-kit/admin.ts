import type { SchemaObject } from "ajv";
import type { Positioned } from "../base/config/position.ts";

/** One call of the admin API. The table of these is what is served, and what the OpenAPI document is made from. */
export interface Endpoint<Services = never> {
  readonly method: "GET" | "POST" | "DELETE";
  /** Below `admin.path`. */
  readonly path: string;
  readonly summary: string;
  readonly query?: SchemaObject;
  readonly body?: SchemaObject;
  readonly answer: SchemaObject;
  /** 200 unless given. */
  readonly status?: number;
  /** For an answer that is text rather than JSON. */
  readonly type?: string;
  /** Needs no token. */
  readonly open?: true;
  /** `query` and `body` have passed the schemas above, so it may name their types. */
  readonly run: (services: Services, request: never) => unknown;
}

/** A feature's part of the admin API. Its position is its place in the OpenAPI document. */
export interface AdminPart<Services> extends Positioned {
  readonly endpoints: readonly Endpoint<Services>[];
}

export interface AdminRequest<Query = unknown, Body = unknown> {
  readonly params: { readonly id: string; readonly name: string };
  readonly query: Query;
  readonly body: Body;
  readonly requestId: string;
}

/** A request whose query and body have not met the endpoint's schemas yet. */
export interface UncheckedRequest {
  readonly params: unknown;
  readonly query: unknown;
  readonly body: unknown;
  readonly requestId: string;
}

export const object = (properties: Record<string, SchemaObject>, required: string[] = []): SchemaObject => ({
  type: "object",
  properties,
  required,
});
export const text: SchemaObject = { type: "string" };
export const pageLimit = (most: number): SchemaObject => ({ type: "integer", minimum: 1, maximum: most, default: 50 });

/** An object that has all of `always`, and may have those of `sometimes`. */
export const having = (
  always: Record<string, SchemaObject>,
  sometimes: Record<string, SchemaObject> = {},
): SchemaObject => object({ ...always, ...sometimes }, Object.keys(always));
export const listOf = (items: SchemaObject): SchemaObject => ({ type: "array", items });
export const mapOf = (values: SchemaObject): SchemaObject => ({ type: "object", additionalProperties: values });
export const orNull = (schema: SchemaObject): SchemaObject => ({ ...schema, type: [schema.type, "null"] });
export const oneOfWords = (words: readonly string[]): SchemaObject => ({ type: "string", enum: words });
export const count: SchemaObject = { type: "integer" };
export const flag: SchemaObject = { type: "boolean" };
export const time: SchemaObject = { type: "string", format: "date-time" };
