import { Drop, toValue } from "liquidjs";

/** Characters and list items that the filters and ranges of one render may make. */
export const MEMORY_LIMIT = 50_000_000;
const BATCH = 10_000;

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };
const ENTITY_BY_CODE = Array.from({ length: 128 }, (_, code) => ENTITIES[String.fromCharCode(code)]);
const SHORT_TEXT = 200;
const MARKS = Object.fromEntries(Object.entries(ENTITIES).map(([mark, entity]) => [entity, mark]));

const SPECIAL = /[&<>"']/;

export function escapeHtml(text: string): string {
  if (!SPECIAL.test(text)) return text;
  // For a long text this is quicker, and makes one string rather than a chain of them.
  if (text.length > SHORT_TEXT) return text.replace(/[&<>"']/g, (mark) => ENTITIES[mark] ?? mark);
  let escaped = "";
  let copied = 0;
  for (let at = 0; at < text.length; at++) {
    const entity = ENTITY_BY_CODE[text.charCodeAt(at)];
    if (entity === undefined) continue;
    escaped += text.slice(copied, at) + entity;
    copied = at + 1;
  }
  return escaped + text.slice(copied);
}

export const unescapeHtml = (markup: string): string =>
  markup.replace(/&(?:amp|lt|gt|quot|#39);/g, (entity) => MARKS[entity] ?? entity);

/** Text that is markup already, and so is not escaped again. */
export class Html extends Drop {
  constructor(readonly markup: string) {
    super();
  }

  get size(): number {
    return this.markup.length;
  }

  override valueOf(): string {
    return this.markup;
  }

  override toString(): string {
    return this.markup;
  }
}

/** Text that a filter has made with markup among its arguments. `raw` must not undo the escaping that that markup had. */
export class Derived extends Drop {
  constructor(
    readonly text: string,
    readonly whenRaw: string,
  ) {
    super();
  }

  get size(): number {
    return this.text.length;
  }

  override valueOf(): string {
    return this.text;
  }

  override toString(): string {
    return this.text;
  }

  toJSON(): string {
    return this.text;
  }
}

/** Joins in batches, so that a list of millions never has a string alive for each item. */
function joined(list: readonly unknown[], write: (item: unknown) => string): string {
  let text = "";
  for (let start = 0; start < list.length; start += BATCH) {
    text += list
      .slice(start, start + BATCH)
      .map(write)
      .join("");
    requireWithinMemory(text);
  }
  return text;
}

/** For text that Liquid's own count does not see. The message is Liquid's, which `Views` explains. */
export function requireWithinMemory(text: string): void {
  if (text.length > MEMORY_LIMIT) throw new RangeError("memory alloc limit exceeded");
}

export function textOf(value: unknown): string {
  const plain: unknown = toValue(value);
  if (Array.isArray(plain)) return joined(plain, textOf);
  return typeof plain === "object" && plain !== null ? JSON.stringify(plain) : String(plain ?? "");
}

export function markupOf(value: unknown): string {
  if (typeof value === "string") return escapeHtml(value);
  if (Array.isArray(value)) return joined(value, markupOf);
  return value instanceof Html ? value.markup : escapeHtml(textOf(value));
}
