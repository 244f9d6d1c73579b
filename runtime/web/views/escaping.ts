import {
  CaptureTag,
  type Context,
  CycleTag,
  EchoTag,
  type FilterImplOptions,
  type Liquid,
  type TagToken,
  Tokenizer,
  type TopLevelToken,
  Value,
} from "liquidjs";
import { Derived, Html, markupOf, requireWithinMemory, textOf, unescapeHtml } from "./html.ts";
import { requireIndentable } from "./indentation.ts";

type Filter = Extract<FilterImplOptions, (...args: never[]) => unknown>;

/** These cannot break a tag or an entity, so markup stays markup. */
const HARMLESS = new Set(["strip", "lstrip", "rstrip", "strip_newlines", "normalize_whitespace", "squish"]);
/** These make one text of a list's items. */
const JOINING = new Set(["join", "array_to_sentence_string"]);
/** What `echo` and `cycle` end with. They would take the mark off markup before Liquid's own escape sees it. */
const OUTPUT = "appyml_output";

const INDENTING = ["json", "jsonify", "inspect"];

class MarkupCapture extends CaptureTag {
  override *render(context: Context): Generator<unknown, void, string> {
    yield* super.render(context);
    const scope = context.bottom() as Record<string, unknown>;
    const markup = String(scope[this.variable]);
    requireWithinMemory(markup);
    scope[this.variable] = new Html(markup);
  }
}

class MarkupEcho extends EchoTag {
  constructor(token: TagToken, remaining: TopLevelToken[], liquid: Liquid) {
    super(token, remaining, liquid);
    const value: Value | undefined = Reflect.get(this, "value");
    value?.filters.push(...new Value(`nil | ${OUTPUT}`, liquid).filters);
  }
}

class MarkupCycle extends CycleTag {
  constructor(token: TagToken, remaining: TopLevelToken[], liquid: Liquid) {
    super(token, remaining, liquid);
    const candidates: { filters: unknown[] }[] = Reflect.get(this, "candidates");
    for (const { filters } of candidates) filters.push(...new Tokenizer(`| ${OUTPUT}`).readFilters());
  }
}

const isMarked = (value: unknown): value is Html | Derived => value instanceof Html || value instanceof Derived;

/** A named argument is a pair. */
const hasMarkup = (value: unknown): boolean => isMarked(value) || (Array.isArray(value) && value.some(hasMarkup));

/** Liquid would take the mark off markup as it makes a list of it. */
const asList = (value: unknown): unknown => (isMarked(value) ? [value] : value);

function asText(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(asText);
  return value instanceof Html ? unescapeHtml(value.markup) : value instanceof Derived ? value.text : value;
}

function asRaw(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(asRaw);
  return value instanceof Html ? value.markup : value instanceof Derived ? value.whenRaw : value;
}

function aware(name: string, filter: Filter): Filter {
  const joins = name === "append" || name === "prepend";
  return function (value, ...args) {
    if (joins && (value instanceof Html || args[0] instanceof Html)) {
      return new Html(filter.call(this, markupOf(value), markupOf(args[0])));
    }
    if (name === "default")
      return isMarked(value) && String(value.valueOf()) ? value : filter.call(this, value, ...args);
    if (name === "concat") return filter.call(this, asList(value), asList(args[0]));
    if (name === "push" || name === "unshift") return filter.call(this, asList(value), ...args);
    if (value instanceof Html && HARMLESS.has(name) && args.length === 0)
      return new Html(filter.call(this, value.markup));
    if (value instanceof Html && name === "strip_html") return unescapeHtml(filter.call(this, value.markup));
    // Any other filter may cut a tag in two or bring in users' text, so it works on text, which is escaped on output.
    const input = value instanceof Html ? unescapeHtml(value.markup) : value;
    const isMixed = input instanceof Derived || (JOINING.has(name) && hasMarkup(input));
    if (!isMixed && !args.some(hasMarkup)) return filter.call(this, input, ...args);
    const text = filter.call(this, isMixed ? asText(input) : input, ...args.map(asText));
    const raw = (): unknown => filter.call(this, isMixed ? asRaw(input) : input, ...args.map(asRaw));
    if (typeof text === "string") return new Derived(text, String(raw()));
    // Some filters are generators.
    return isGenerator(text) ? derivedLater(text, raw) : text;
  };
}

const isGenerator = (value: unknown): boolean => Object.prototype.toString.call(value) === "[object Generator]";

function* derivedLater(pending: unknown, raw: () => unknown): Generator<unknown, unknown, unknown> {
  const text = yield pending;
  return typeof text === "string" ? new Derived(text, String(yield raw())) : text;
}

function withinIndentation(filter: Filter): Filter {
  return function (value, indent) {
    // As JSON.stringify reads it.
    const width = Math.min(typeof indent === "string" ? indent.length : Number(indent), 10);
    if (width > 0) requireIndentable(value, { width });
    return filter.call(this, value, indent);
  };
}

/** Liquid's own `outputEscape` escapes again what `escape` or `capture` has escaped. Marking markup as such stops that. */
export function escapeExactlyOnce(liquid: Liquid): void {
  for (const [name, filter] of Object.entries(liquid.filters)) {
    if (typeof filter === "function") liquid.registerFilter(name, aware(name, filter));
  }
  const filters: Record<string, Filter> = {
    raw: (value) => new Html(textOf(asRaw(value))),
    escape: (value) => new Html(markupOf(value)),
    xml_escape: (value) => new Html(markupOf(value)),
    escape_once: (value) => new Html(markupOf(value).replace(/&amp;(?=#?\w+;)/g, "&")),
    newline_to_br: (value) => new Html(markupOf(value).replace(/\r?\n/g, "<br />\n")),
    // With `raw` after it, this is safe inside a script element.
    json: (value, indent) => JSON.stringify(asRaw(value) ?? null, null, indent).replace(/</g, "\\u003c"),
  };
  for (const [name, filter] of Object.entries(filters)) liquid.registerFilter(name, filter);
  for (const name of INDENTING) liquid.registerFilter(name, withinIndentation(liquid.filters[name] as Filter));
  liquid.registerFilter(OUTPUT, { raw: true, handler: markupOf });
  liquid.registerTag("capture", MarkupCapture);
  liquid.registerTag("echo", MarkupEcho);
  liquid.registerTag("cycle", MarkupCycle);
}

const RAW_OR_SUPER =
  /\{%-?\s*raw\s*-?%\}[\s\S]*?(?:\{%-?\s*endraw\s*-?%\}|$)|((?:\{\{-?|\{%-?\s*(?:echo|assign\s+[\w-]+\s*=))\s*block\.super)(?=\s*(?:-?[}%]\}|\|))/g;

/** `block.super` is markup too, but Liquid gives no hook at which to mark it. What is inside `raw` is only text. */
export const markSuperBlocks = (source: string): string =>
  source.replace(RAW_OR_SUPER, (found, output) => (output ? `${output} | raw` : found));
