// What can be told of a view without rendering it.
import { IncludeTag, LayoutTag, RenderTag, Tag, type Template, TypeGuards } from "liquidjs";
import type { Place, SourceFile } from "../../base/config/problem.ts";
import { ComponentTag } from "./component-tags.ts";
import { viewName } from "./sources.ts";

/** Stands for each character of Liquid in a view's markup. */
export const UNKNOWN = "\uffff";

export interface ViewOutline {
  readonly file: SourceFile;
  /** Its own HTML, with every character where it is in the file. */
  readonly markup: string;
  /** The names of its layout and partials. */
  readonly loads: readonly string[];
  /** Whether one of those is chosen at render. */
  readonly loadsUnknown: boolean;
  readonly writesRaw: boolean;
  readonly hasScript: boolean;
  readonly mounts: readonly Place[];
}

/** What a tag loads: a name, or something that gives one at render. Undefined if it loads nothing. */
export function partialIn(template: Template): unknown {
  const loads = template instanceof RenderTag || template instanceof IncludeTag || template instanceof LayoutTag;
  return loads ? Reflect.get(template, "file") : undefined;
}

function markupIn({ text }: SourceFile, templates: readonly Template[]): string {
  const tokens = templates.map(({ token }) => token).filter(TypeGuards.isHTMLToken);
  let markup = "";
  for (const { begin, end } of tokens.sort((one, other) => one.begin - other.begin))
    markup += UNKNOWN.repeat(Math.max(0, begin - markup.length)) + text.slice(Math.max(begin, markup.length), end);
  return markup.padEnd(text.length, UNKNOWN);
}

/** `templates` are all of the file's, at any depth. */
export function outlineOfView(file: SourceFile, templates: readonly Template[]): ViewOutline {
  const partials = templates.map(partialIn).filter((partial) => partial !== undefined);
  return {
    file,
    markup: markupIn(file, templates),
    loads: partials.filter((partial) => typeof partial === "string").map(viewName),
    loadsUnknown: partials.some((partial) => typeof partial !== "string"),
    writesRaw: /\|\s*raw\b/.test(file.text),
    hasScript: templates.some((template) => template instanceof Tag && template.name === "live_script"),
    mounts: templates
      .filter((template) => template instanceof ComponentTag)
      .map(({ token: { begin, end } }) => ({ file, offset: begin, length: end - begin })),
  };
}

export interface NamedEvent {
  readonly attribute: string;
  readonly event: string;
  readonly offset: number;
}

/** A comment, an element whose content is text, or a tag. Each also ends with the markup, so none is scanned twice. */
const TAG =
  /<!--.*?(?:-->|$)|<(script|style|textarea|title)(?=[\s>\uffff])((?:"[^"]*"|'[^']*'|[^>])*).*?(?:<\/\1|$)|<[a-z]((?:"[^"]*"|'[^']*'|[^>])*)/dgis;
const ATTRIBUTE = /([^\s"'=/\uffff]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S*)))?/dg;

/** The events that a view's markup names in full. */
export function* eventsIn(markup: string): Generator<NamedEvent> {
  for (const tag of markup.matchAll(TAG)) {
    const [start, end] = tag.indices?.[2] ?? tag.indices?.[3] ?? [0, 0];
    for (const found of markup.slice(start, end).matchAll(ATTRIBUTE)) {
      const attribute = found[1]?.toLowerCase() ?? "";
      const event = found[2] ?? found[3] ?? found[4];
      if (!/^live-(?:click|submit|change|keydown)$/.test(attribute) || !event || /[&\uffff]/.test(event)) continue;
      const [offset] = found.indices?.[2] ?? found.indices?.[3] ?? found.indices?.[4] ?? [0];
      yield { attribute, event, offset: start + offset };
    }
  }
}
