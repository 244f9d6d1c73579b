import { XMLParser } from "fast-xml-parser";
import { isRecord } from "../../../base/json/arguments.ts";

const ENTITIES = new Map(Object.entries({ amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" }));
const LAST_CODE_POINT = 0x10ffff;

// A key may be "007", or end in a space. And a full page has more entities than the parser is willing to expand.
const parser = new XMLParser({ parseTagValue: false, trimValues: false, processEntities: false, removeNSPrefix: true });

function expand(entity: string, hex?: string, decimal?: string, name = ""): string {
  if (name) return ENTITIES.get(name) ?? entity;
  const code = hex ? Number.parseInt(hex, 16) : Number(decimal);
  return code <= LAST_CODE_POINT ? String.fromCodePoint(code) : entity;
}

/** An element of one of S3's answers. */
export class Element {
  constructor(private readonly content: unknown) {}

  /** Its one child is the root. What is not XML has no children. */
  static parse(text: string): Element {
    try {
      return new Element(parser.parse(text));
    } catch {
      return new Element(undefined);
    }
  }

  all(name: string): Element[] {
    const found = isRecord(this.content) ? this.content[name] : undefined;
    return [found ?? []].flat().map((content) => new Element(content));
  }

  /** The text of a child, or "" if there is none. */
  text(name: string): string {
    const content = this.all(name)[0]?.content;
    return typeof content === "string" ? content.replace(/&(?:#x([\da-f]+)|#(\d+)|(\w+));/gi, expand) : "";
  }
}

export const xmlText = (text: string): string => text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
