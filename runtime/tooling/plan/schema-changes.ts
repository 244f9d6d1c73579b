// Whether what clients send still fits a schema, and whether they still get what they got.
import type { SchemaObject } from "ajv";
import type { Library } from "../../pipeline/validation/library.ts";
import { type Alternative, alternativesOf, includesType, type Type } from "./schema-facts.ts";
import { type Difference, narrowerRules } from "./value-rules.ts";

type Declared = string | SchemaObject | undefined;
type Schemas = readonly SchemaObject[];
type Compare = (before: Alternative[], after: Alternative[], path: string) => Difference[];

const at = (path: string, text: string, isCertain = true): Difference => ({ isCertain, text: `${path} ${text}` });
const weightOf = (found: readonly Difference[]): number =>
  found.reduce((sum, { isCertain }) => sum + (isCertain ? 100 : 1), 0);
const closest = (candidates: Difference[][]): Difference[] | undefined =>
  candidates.sort((a, b) => weightOf(a) - weightOf(b))[0];
const allowing = (alternatives: Alternative[], type: Type): Alternative[] =>
  alternatives.filter(({ types }) => types.some((allowed) => includesType(allowed, type)));
/** `integer` is left out beside `number`. */
const named = (types: readonly Type[]): string =>
  types.filter((type) => type !== "integer" || !types.includes("number")).join(" or ");

const followed = (schemas: Schemas, library: Library): Schemas =>
  schemas.map((schema) => (Object.keys(schema).length === 1 && library.target(schema)) || schema);

/** Compares the schemas of two apps. */
export class SchemaChanges {
  /** The pairs that are being compared, so that a schema which contains itself comes to an end. */
  readonly #open: [Schemas, Schemas][] = [];

  constructor(
    private readonly before: Library,
    private readonly after: Library,
  ) {}

  /** What a client may have sent, and may not send now. In a query or a header, every value is sent as text. */
  ofInput(before: Declared, after: Declared, name: string, isText = false): Difference[] {
    if (after === undefined) return [];
    const compare: Compare = (olds, news, path) =>
      olds.flatMap((old) => this.#narrower(old, news, path, compare, isText));
    return this.#compare([this.before.get(before ?? {})], [this.after.get(after)], name, compare);
  }

  /** What a client may have relied on in an answer. Without a schema on both sides, nothing is known. */
  ofOutput(before: Declared, after: Declared, name: string): Difference[] {
    if (before === undefined || after === undefined) return [];
    const compare: Compare = (olds, news, path) => this.#lost(olds, news, path, compare);
    return this.#compare([this.before.get(before)], [this.after.get(after)], name, compare);
  }

  #compare(written: Schemas, rewritten: Schemas, path: string, compare: Compare): Difference[] {
    const before = followed(written, this.before);
    const after = followed(rewritten, this.after);
    const isSame = (one: Schemas, other: Schemas): boolean =>
      one.length === other.length && one.every((part, index) => part === other[index]);
    if (after.length === 0 || this.#open.some(([old, now]) => isSame(old, before) && isSame(now, after))) return [];
    if (JSON.stringify(this.before.reachable(before)) === JSON.stringify(this.after.reachable(after))) return [];
    const olds = alternativesOf(before, this.before);
    const news = alternativesOf(after, this.after);
    if (!olds || !news) return [at(path, "has changed, and has too many alternatives to compare", false)];
    this.#open.push([before, after]);
    const found = compare(olds, news, path);
    this.#open.pop();
    return [...new Map(found.map((difference) => [difference.text, difference])).values()];
  }

  #narrower(old: Alternative, news: Alternative[], path: string, compare: Compare, isText: boolean): Difference[] {
    const takesText = isText && allowing(news, "string").some((one) => narrowerRules(old, one, "string").length === 0);
    const isScalar = (type: Type): boolean => type !== "object" && type !== "array";
    // With no type given, a client is taken to have sent what the fields suggest.
    const types = old.hasType ? old.types : old.types.filter((type) => allowing(news, type).length > 0);
    const refused = types.filter((type) => allowing(news, type).length === 0 && !(takesText && isScalar(type)));
    const found = types.flatMap((type) => {
      const candidates = allowing(news, type).map((one) => [
        ...narrowerRules(old, one, type).map(({ text, isCertain }) => at(path, text, isCertain)),
        ...(type === "object" ? this.#narrowerFields(old, one, path, compare) : []),
        ...(type === "array" ? this.#compare(old.inner("items"), one.inner("items"), `${path}[]`, compare) : []),
      ]);
      // The values of one list may be spread over several alternatives.
      const isSpread = old.values?.every((value) => news.some((one) => one.values?.includes(value)));
      return isSpread ? [] : (closest(candidates) ?? []);
    });
    if (refused.length > 0) found.unshift(at(path, `may no longer be of type ${named(refused)}`));
    const isNewlyTyped =
      !old.hasType &&
      types.length < old.types.length &&
      !types.includes("object") &&
      !(isText && types.includes("string"));
    if (isNewlyTyped) found.unshift(at(path, `must now be of type ${named(types)}`, false));
    return found;
  }

  #narrowerFields(old: Alternative, now: Alternative, path: string, compare: Compare): Difference[] {
    const others = now.all("additionalProperties");
    const isClosed = others.includes(false) || now.all("unevaluatedProperties").includes(false);
    const wasClosed =
      old.all("additionalProperties").includes(false) || old.all("unevaluatedProperties").includes(false);
    const declared = this.after.fieldsOf(now.parts);
    const keepsOthers = !isClosed && (others.length > 0 || declared.length === 0);
    const removed = old.fields.filter((name) => !declared.includes(name) && !keepsOthers);
    return [
      ...now.required
        .filter((name) => !old.required.includes(name))
        .map((name) => at(`${path}.${name}`, "is now required")),
      ...removed.map((name) =>
        at(`${path}.${name}`, `is removed, and is ${isClosed ? "refused" : "ignored"} if it is sent`),
      ),
      ...(isClosed && !wasClosed ? [at(path, "now refuses fields that it does not declare", false)] : []),
      ...old.fields.flatMap((name) => this.#compare(old.field(name), now.field(name), `${path}.${name}`, compare)),
      ...(old.inner("additionalProperties").length > 0
        ? this.#compare(old.inner("additionalProperties"), now.inner("additionalProperties"), `${path}.*`, compare)
        : []),
    ];
  }

  #lost(olds: Alternative[], news: Alternative[], path: string, compare: Compare): Difference[] {
    const isTyped = [...olds, ...news].every(({ hasType }) => hasType);
    const added = [...new Set(news.flatMap(({ types }) => types))].filter((type) => allowing(olds, type).length === 0);
    const found = isTyped && added.length > 0 ? [at(path, `may now be of type ${named(added)}`)] : [];
    for (const old of olds) {
      if (old.types.includes("object"))
        found.push(
          ...(closest(allowing(news, "object").map((now) => this.#lostFields(old, now, path, compare))) ?? []),
        );
      if (!old.types.includes("array")) continue;
      const items = allowing(news, "array").map((now) =>
        this.#compare(old.inner("items"), now.inner("items"), `${path}[]`, compare),
      );
      found.push(...(closest(items) ?? []));
    }
    return found;
  }

  #lostFields(old: Alternative, now: Alternative, path: string, compare: Compare): Difference[] {
    const keepsOthers = now.fields.length === 0 || now.all("additionalProperties").some(Boolean);
    return old.fields.flatMap((name) => {
      const field = `${path}.${name}`;
      if (!now.fields.includes(name)) return keepsOthers ? [] : [at(field, "is removed")];
      const isOptionalNow = old.required.includes(name) && !now.required.includes(name);
      return [
        ...(isOptionalNow ? [at(field, "may now be missing", false)] : []),
        ...this.#compare(old.field(name), now.field(name), field, compare),
      ];
    });
  }
}
