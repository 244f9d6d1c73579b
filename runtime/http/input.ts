import { parseCookie } from "cookie";
import type { FastifyRequest } from "fastify";
import { ValidationError } from "../errors/errors.ts";
import { addError, type FieldErrors } from "../validation/messages.ts";
import { coerce, prune } from "../validation/reshape.ts";
import type { Validations, Validator } from "../validation/validations.ts";
import type { RequestDetails } from "./api.ts";
import { paramNames } from "./path-pattern.ts";
import type { RouteDeclaration } from "./route-table.ts";

type Fields = Record<string, unknown>;

export interface RouteInput extends RequestDetails {
  id: string;
  params: Fields;
  query: unknown;
  headers: unknown;
  body: unknown;
}

const NO_COOKIES = Object.freeze({});

/** The request as it came, before its body is read or anything is validated. */
export function inputReader(route: RouteDeclaration): (request: FastifyRequest) => RouteInput {
  const wildcard = /\*\w+$/.test(route.path) ? paramNames(route.path).at(-1) : undefined;
  const named = ({ "*": rest, ...others }: Fields, name: string): Fields => ({ ...others, [name]: rest });
  return (request) => {
    const { url, headers } = request;
    const params = request.params as Fields;
    const queryStart = url.indexOf("?");
    return {
      method: request.method,
      path: queryStart === -1 ? url : url.slice(0, queryStart),
      params: wildcard ? named(params, wildcard) : params,
      query: request.query,
      headers,
      cookies: headers.cookie ? parseCookie(headers.cookie) : NO_COOKIES,
      body: undefined,
      ip: request.ip,
      id: request.id,
      format: "json",
      language: "en",
    };
  };
}

/** Header names are case-insensitive, so a schema may spell them as it likes. */
function spelledAsDeclared(headers: unknown, { shape }: Validator): Fields {
  const spellings = new Map([...shape.fields.keys()].map((name) => [name.toLowerCase(), name]));
  return Object.fromEntries(
    Object.entries(headers as Fields).map(([name, value]) => [spellings.get(name) ?? name, value]),
  );
}

/** Validates every part of the input in place, and throws one 422 that lists all that is wrong. */
export function inputValidator(route: RouteDeclaration, validations: Validations): (input: RouteInput) => void {
  const [params, query, headers, body] = [route.params, route.query, route.headers, route.body].map(
    (declared) => declared && validations.get(declared),
  );
  return (input) => {
    let errors: FieldErrors | undefined;
    const checked = (source: string, validator: Validator, value: unknown): unknown => {
      for (const [path, messages] of validator.check(value) ?? []) {
        errors ??= new Map();
        for (const message of messages) addError(errors, path || source, message);
      }
      return errors ? value : prune(value, validator.shape);
    };
    if (params) {
      // The path declares its parameters too, so none is dropped.
      input.params = { ...input.params, ...(checked("params", params, coerce(input.params, params.shape)) as Fields) };
    }
    if (query) input.query = checked("query", query, coerce(input.query, query.shape));
    if (headers) {
      input.headers = checked("headers", headers, coerce(spelledAsDeclared(input.headers, headers), headers.shape));
    }
    if (body) {
      // With no body at all, the useful answer is which fields it should have had.
      const given = input.body === undefined && body.shape.fields.size > 0 ? {} : input.body;
      input.body = checked("body", body, given);
    }
    if (errors) throw new ValidationError(Object.fromEntries(errors));
  };
}
