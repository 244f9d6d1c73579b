// The fields of a component's state that live in the query string.
import { isDeepStrictEqual } from "node:util";
import { Library } from "../../pipeline/validation/library.ts";
import { coerce, prune } from "../../pipeline/validation/reshape.ts";
import { Shape } from "../../pipeline/validation/shape.ts";
import type { Validator } from "../../pipeline/validation/validations.ts";
import type { QueryValues } from "./protocol.ts";

type Fields = Record<string, unknown>;

/** Half of what a request's head may have, so that the address can be opened again. */
const MAX_QUERY_LENGTH = 8000;
const NO_SCHEMAS = new Library({});

const isScalar = (value: unknown): boolean => typeof value !== "object";
const typeOf = (value: unknown): string =>
  typeof value === "number" || typeof value === "boolean" ? typeof value : "string";

/** With no schema, a field has the type of the value that `mount` gives it. */
function likeDefault(given: string | string[], usual: unknown): unknown {
  const isList = Array.isArray(usual);
  const type = typeOf(isList ? usual[0] : usual);
  const value = coerce(given, new Shape(NO_SCHEMAS, [isList ? { type: "array", items: { type } } : { type }]));
  const fits = Array.isArray(value) === isList && [value].flat().every((item) => typeof item === type);
  return fits ? value : undefined;
}

export class UrlState {
  constructor(
    readonly names: readonly string[],
    private readonly validator: Validator | undefined,
  ) {}

  /** Its own parameters, of those that `valuesOf` gives. */
  pick(valuesOf: (name: string) => readonly string[]): QueryValues {
    const picked = Object.fromEntries(this.names.map((name) => [name, [...valuesOf(name)]]));
    return lengthOf(picked) > MAX_QUERY_LENGTH ? {} : picked;
  }

  /** The defaults of the schema, if it has one for each of these. */
  declaredDefaults(query: QueryValues): Fields | undefined {
    const given = this.names.filter((name) => query[name]?.length);
    const entries = given.map((name) => [name, this.validator?.shape.field(name)?.keyword("default")]);
    return entries.every(([, value]) => value !== undefined) ? Object.fromEntries(entries) : undefined;
  }

  /** Anyone can type an address, so a value that is not valid is left out, and the address is corrected. */
  read(query: QueryValues, defaults: Fields): Fields {
    const entries = this.names.flatMap((name) => {
      const list = query[name] ?? [];
      const value = list.length > 0 ? this.#valueOf(name, list, defaults[name]) : undefined;
      return value === undefined ? [] : [[name, value]];
    });
    return Object.fromEntries(entries);
  }

  of(state: Fields): Fields {
    return Object.fromEntries(this.names.flatMap((name) => (state[name] === undefined ? [] : [[name, state[name]]])));
  }

  /** A field that has its default is left out. */
  write(state: Fields, defaults: Fields = {}): QueryValues {
    const query = Object.fromEntries(this.names.map((name) => [name, textsOf(name, state[name], defaults[name])]));
    if (lengthOf(query) > MAX_QUERY_LENGTH)
      throw new RangeError(`The fields in url are longer than the limit of ${MAX_QUERY_LENGTH} characters`);
    return query;
  }

  #valueOf(name: string, list: string[], usual: unknown): unknown {
    const shape = this.validator?.shape.fields.get(name);
    const isList = shape ? shape.describesItems : Array.isArray(usual);
    const given = isList ? list.filter((text) => text !== "") : (list.at(-1) ?? "");
    if (!shape) return likeDefault(given, usual);
    const value = given === "" && shape.types.has("null") && !shape.types.has("string") ? null : coerce(given, shape);
    const wrong = [...(this.validator?.check({ [name]: value })?.keys() ?? [])];
    return wrong.some((path) => `${path}.`.startsWith(`${name}.`)) ? undefined : prune(value, shape);
  }
}

function textsOf(name: string, value: unknown, usual: unknown): string[] {
  if (value === undefined || isDeepStrictEqual(value, usual) || (value === null && usual === undefined)) return [];
  const items = [value ?? ""].flat();
  if (!items.every(isScalar))
    throw new TypeError(`${name} is in url, so it must be text, a number, a boolean or a list of those`);
  return items.length === 0 ? [""] : items.map((item) => String(item).toWellFormed());
}

const lengthOf = (query: QueryValues): number =>
  String(
    new URLSearchParams(
      Object.entries(query).flatMap(([name, list]) => list.map((value) => [name, value] as [string, string])),
    ),
  ).length;
