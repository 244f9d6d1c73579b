// What the app's clients would notice: browsers, mobile apps and other services, which are not deployed with it.
import type { SchemaObject } from "ajv";
import type { OutlinedConfig } from "../../outline.ts";
import { outlineOf, paramNames } from "../../pipeline/routing/path-pattern.ts";
import { type RouteDeclaration, versionsOf } from "../../pipeline/routing/route-table.ts";
import { Library } from "../../pipeline/validation/library.ts";
import { offersOf } from "../../web/formats/offers.ts";
import type { Note } from "./report.ts";
import { routePairs, successorOf } from "./route-pairs.ts";
import { SchemaChanges } from "./schema-changes.ts";
import type { Difference } from "./value-rules.ts";

type Declared = string | SchemaObject | undefined;
type Declarations = Readonly<Record<string, string | SchemaObject>> | undefined;

const KEEP = "Keep it until no client uses it.";
const ACCEPT = "Accept the old form as well, until every client has moved on.";
const VERSION = "Keep the old answer, and serve the new one under `versions` or another path.";

const ownOf = <T>(entries: Readonly<Record<string, T>> | undefined, name: string): T | undefined =>
  entries && Object.hasOwn(entries, name) ? entries[name] : undefined;

export class ClientChanges {
  readonly #libraries: [before: Library, after: Library];
  readonly #schemas: SchemaChanges;

  constructor(
    private readonly before: OutlinedConfig,
    private readonly after: OutlinedConfig,
    private readonly note: Note,
  ) {
    this.#libraries = [new Library(before.validations), new Library(after.validations)];
    this.#schemas = new SchemaChanges(...this.#libraries);
  }

  compare(): void {
    for (const { before, after, isSame } of routePairs(this.before, this.after)) {
      if (!after) this.note("breaks", before.key, "The route is removed.", KEEP);
      else if (isSame || after.handler === before.handler) this.#route(before, after);
      else this.note("breaks", before.key, `The route is removed, and its requests go to ${after.key}.`, KEEP);
    }
    const folders = Object.keys(this.after.static).map((prefix) => prefix.replace(/\/$/, ""));
    for (const prefix of Object.keys(this.before.static).filter((one) => !folders.includes(one.replace(/\/$/, ""))))
      this.note("breaks", `static ${prefix}`, "The folder is no longer served there.", KEEP);
    const signIns = ({ oauth }: OutlinedConfig): string[] =>
      Object.entries(oauth).map(([name, { path }]) => path ?? `/auth/${name}`);
    for (const path of signIns(this.before).filter((one) => !signIns(this.after).includes(one)))
      this.note("breaks", `GET ${path}`, "The OAuth sign-in is no longer there.", KEEP);
    this.#channels();
    this.#components();
  }

  #report(subject: string, differences: readonly Difference[], fix: string): void {
    for (const { isCertain, text } of differences) this.note(isCertain ? "breaks" : "check", subject, `${text}.`, fix);
  }

  #input(subject: string, name: string, before: Declared, after: Declared, isText = false): void {
    this.#report(subject, this.#schemas.ofInput(before, after, name, isText), ACCEPT);
  }

  #route(before: RouteDeclaration, after: RouteDeclaration): void {
    const { key } = before;
    if (outlineOf(before.path) === outlineOf(after.path)) this.#params(before, after);
    this.#input(key, "headers", before.headers, after.headers, true);
    this.#version(key, before, after);
    const offers = offersOf(after, this.after.formats);
    const former = offersOf(before, this.before.formats);
    const lost = former.filter(({ type }) => !offers.some((offer) => offer.type === type));
    for (const { format, type, isVersion } of lost)
      this.note(
        "breaks",
        key,
        isVersion ? `The version ${type} is removed.` : `The format ${format} is removed.`,
        KEEP,
      );
    if (former[0] && !lost.includes(former[0]) && former[0].type !== offers[0]?.type) {
      const message = `A client that names no format now gets ${offers[0]?.format}, and not ${former[0].format}.`;
      this.note("breaks", key, message, `Put ${former[0].format} first in formats.`);
    }
    const versions = new Map(versionsOf(after));
    for (const [type, old] of versionsOf(before)) {
      const now = versions.get(type);
      if (now) this.#version(`${key} (${type})`, old, now);
    }
  }

  /** By their place in the path, as a client does not see their names. */
  #params(before: RouteDeclaration, after: RouteDeclaration): void {
    const schemaOf = (library: Library, { params }: RouteDeclaration, name = ""): Declared =>
      library
        .certain(library.get(params ?? {}))
        .map(({ properties }) => ownOf<SchemaObject>(properties, name))
        .find(Boolean);
    const names = paramNames(after.path);
    for (const [index, name] of paramNames(before.path).entries()) {
      const old = schemaOf(this.#libraries[0], before, name);
      this.#input(before.key, `params.${name}`, old, schemaOf(this.#libraries[1], after, names[index]), true);
    }
  }

  #version(subject: string, before: RouteDeclaration, after: RouteDeclaration): void {
    this.#input(subject, "query", before.query, after.query, true);
    this.#input(subject, "body", before.body, after.body);
    this.#report(subject, this.#schemas.ofOutput(before.response, after.response, "response"), VERSION);
    if (before.response === undefined && after.response !== undefined)
      this.note(
        "info",
        subject,
        "It now has a response schema, so fields that the schema does not declare are left out.",
      );
    const [was = 200, is = 200] = [before.status, after.status];
    if (was !== is)
      this.note("check", subject, `The status is now ${is}, and not ${was}.`, "See that no client compares it.");
  }

  #messages(subject: string, noun: string, before: Declarations, after: Declarations): void {
    for (const [name, old] of Object.entries(before ?? {})) {
      const now = ownOf(after, name);
      if (now === undefined) this.note("breaks", subject, `The ${noun} "${name}" is removed.`, KEEP);
      else this.#input(subject, `${noun} ${name}`, old, now);
    }
  }

  #channels(): void {
    for (const [name, old] of Object.entries(this.before.channels)) {
      const subject = `channel ${name}`;
      const after = successorOf(name, this.before, this.after)?.[1];
      if (!after) {
        this.note("breaks", subject, "The channel is removed.", KEEP);
        continue;
      }
      if (old.path !== undefined && outlineOf(old.path) !== outlineOf(after.path ?? ""))
        this.note("breaks", subject, `It is no longer at ${old.path}.`, KEEP);
      if (old.cable && !ownOf(this.after.channels, name)?.cable)
        this.note("breaks", subject, "It is no longer on the cable.", KEEP);
      for (const feature of ["presence", "history", "whisper"] as const) {
        if (old[feature] && !after[feature]) this.note("breaks", subject, `It no longer has ${feature}.`, KEEP);
      }
      this.#input(subject, "params", old.params, after.params, true);
      this.#messages(subject, "message", old.messages, after.messages);
    }
  }

  /** Pages that are open during the deploy still have the old markup. */
  #components(): void {
    for (const [name, old] of Object.entries(this.before.components)) {
      const after = ownOf(this.after.components, name);
      if (after) this.#messages(`component ${name}`, "event", old.events, after.events);
      else
        this.note(
          "check",
          `component ${name}`,
          "The component is removed, so it stops on pages that are open.",
          "Keep it for one more deploy.",
        );
    }
  }
}
