import { Drop, toValue } from "liquidjs";

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };
const MARKS = Object.fromEntries(Object.entries(ENTITIES).map(([mark, entity]) => [entity, mark]));

export const escapeHtml = (text: string): string => text.replace(/[&<>"']/g, (mark) => ENTITIES[mark] ?? mark);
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

export function textOf(value: unknown): string {
  const plain: unknown = toValue(value);
  if (Array.isArray(plain)) return plain.map(textOf).join("");
  return typeof plain === "object" && plain !== null ? JSON.stringify(plain) : String(plain ?? "");
}

export function markupOf(value: unknown): string {
  if (Array.isArray(value)) return value.map(markupOf).join("");
  return value instanceof Html ? value.markup : escapeHtml(textOf(value));
}
