import type { IncomingMessage } from "node:http";
import { parseCookie } from "cookie";
import type { FastifyRequest } from "fastify";
import { ValidationError } from "../../base/errors/errors.ts";
import { paramNames } from "../../pipeline/routing/path-pattern.ts";
import { pathOf } from "../../pipeline/routing/request-path.ts";
import type { RouteDeclaration } from "../../pipeline/routing/route-table.ts";
import { addError, type FieldErrors } from "../../pipeline/validation/messages.ts";
import { coerce, prune } from "../../pipeline/validation/reshape.ts";
import type { Validations, Validator } from "../../pipeline/validation/validations.ts";
import type { CallOptions } from "../../sandbox/call.ts";
import type { RequestDetails } from "./api.ts";
import { nest } from "./body/form.ts";

type Fields = Record<string, unknown>;

export interface RouteInput extends RequestDetails {
  id: string;
  path: string;
  params: Fields;
  format: string;
  language: string;
  query: Fields;
  headers: Fields;
  body: unknown;
}

/** The query parameters that steer negotiation, unless a route's `query` declares them as its own. */
export const STEERING = ["format", "lang", "pretty"] as const;

/** Stands in for the router's own empty objects, which have no prototype and are slow to turn into JSON. */
const NONE = Object.freeze({});

/** The request as it came, before its body is read or anything is validated. */
export function inputReader(
  route: RouteDeclaration,
  addressOf: (request: IncomingMessage) => string,
): (request: FastifyRequest) => RouteInput {
  const wildcard = /\*\w+$/.test(route.path) ? paramNames(route.path).at(-1) : undefined;
  const hasParams = paramNames(route.path).length > 0;
  const named = ({ "*": rest, ...others }: Fields, name: string): Fields => ({ ...others, [name]: rest });
  return (request) => {
    const { url, headers } = request;
    const params = hasParams ? (request.params as Fields) : NONE;
    return {
      method: request.method,
      path: pathOf(url),
      params: wildcard ? named(params, wildcard) : params,
      query: url.includes("?") ? (request.query as Fields) : NONE,
      headers,
      cookies: headers.cookie ? parseCookie(headers.cookie) : NONE,
      ip: addressOf(request.raw),
      id: request.id,
      format: "json",
      language: "en",
      body: undefined,
    };
  };
}

/** Header names are case-insensitive, so a schema may spell them as it likes. */
function spelledAsDeclared(headers: Fields, { shape }: Validator): Fields {
  const spellings = new Map([...shape.fields.keys()].map((name) => [name.toLowerCase(), name]));
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [spellings.get(name) ?? name, value]));
}

/** Nests `a[b]=1`, and leaves out what was meant for negotiation. */
function ownQuery(query: Fields, { shape }: Validator): Fields {
  const isSteering = (name: string): boolean =>
    (STEERING as readonly string[]).includes(name) && !shape.fields.has(name);
  const own = Object.entries(query).filter(([name]) => !isSteering(name));
  // A schema may declare `filter[name]` as it is written.
  const hasBrackets = (name: string): boolean => name.includes("[") && !shape.fields.has(name);
  const roots = new Set(own.flatMap(([name]) => (hasBrackets(name) ? name.slice(0, name.indexOf("[")) : [])));
  if (roots.size === 0) return Object.fromEntries(own);
  // `ids=1` belongs with `ids[]=2`.
  const isNested = ([name]: [string, unknown]): boolean =>
    hasBrackets(name) || (roots.has(name) && shape.field(name) !== undefined);
  const pairs = own
    .filter(isNested)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value] as const));
  return { ...Object.fromEntries(own.filter((entry) => !isNested(entry))), ...nest(pairs) };
}

const PARTS = ["params", "query", "headers", "body"] as const;
type Part = (typeof PARTS)[number];

function prepared(input: RouteInput, part: Part, validator: Validator): unknown {
  const { shape } = validator;
  // With no body at all, the useful answer is which fields it should have had.
  if (part === "body") return input.body === undefined && shape.fields.size > 0 ? {} : input.body;
  if (part === "params") return coerce(input.params, shape);
  return coerce(
    part === "query" ? ownQuery(input.query, validator) : spelledAsDeclared(input.headers, validator),
    shape,
  );
}

/** Keeps a part that is valid, and otherwise adds what is wrong with it to `errors`. */
function settle(
  input: RouteInput,
  part: Part,
  value: unknown,
  found: FieldErrors | undefined,
  errors: FieldErrors | undefined,
  { shape }: Validator,
): FieldErrors | undefined {
  if (found) {
    const all = errors ?? new Map();
    for (const [path, messages] of found) for (const message of messages) addError(all, path || part, message);
    return all;
  }
  const kept = prune(value, shape) as Fields;
  // The path declares its parameters too, so none is dropped.
  input[part] = part === "params" ? { ...input.params, ...kept } : kept;
  return errors;
}

function refuse(errors: FieldErrors | undefined): undefined {
  if (errors) throw new ValidationError(Object.fromEntries(errors));
}

/** Validates every part of the input in place, and throws one 422 that lists all that is wrong. Only checks make it wait. */
export function inputValidator(
  route: RouteDeclaration,
  validations: Validations,
): (input: RouteInput, call: CallOptions) => Promise<void> | undefined {
  const declared = PARTS.flatMap((part) => (route[part] ? [{ part, validator: validations.get(route[part]) }] : []));
  if (!declared.some(({ validator }) => validator.hasChecks)) {
    return (input) => {
      let errors: FieldErrors | undefined;
      for (const { part, validator } of declared) {
        const value = prepared(input, part, validator);
        errors = settle(input, part, value, validator.check(value), errors, validator);
      }
      return refuse(errors);
    };
  }
  return async (input, call) => {
    let errors: FieldErrors | undefined;
    let hasParams = true;
    for (const { part, validator } of declared) {
      const value = prepared(input, part, validator);
      // A check may rely on the path's parameters.
      const options = { sandbox: route.sandbox, params: input.params, call };
      const found: FieldErrors | undefined = hasParams
        ? await validator.checkAsync(value, options)
        : validator.check(value);
      if (found && part === "params") hasParams = false;
      errors = settle(input, part, value, found, errors, validator);
    }
    refuse(errors);
  };
}
