// Reads an XML body on either thread: see formats/offload.ts.
import type { SchemaObject } from "ajv";
import { Library } from "../../../pipeline/validation/library.ts";
import { TooCostly } from "../../../pipeline/validation/patterns/pattern.ts";
import { coerce } from "../../../pipeline/validation/reshape.ts";
import { Shape } from "../../../pipeline/validation/shape.ts";
import { parseXml } from "./xml.ts";

interface BodySchemas {
  readonly named: Library["named"];
  readonly declared: string | SchemaObject;
}

function coerced(value: unknown, { named, declared }: BodySchemas): [value: unknown, isCoerced: boolean] {
  const library = new Library(named);
  try {
    return [coerce(value, new Shape(library, [library.get(declared)])), true];
  } catch (error) {
    // This error would not keep its class between threads, so the caller is left to meet it.
    if (error instanceof TooCostly) return [value, false];
    throw error;
  }
}

/** Gives `[value, isCoerced]` as JSON, which crosses between threads faster than the data would. */
export function xmlAsJson(content: Uint8Array, charset: string | undefined, schemas?: BodySchemas): string {
  const value = parseXml(Buffer.from(content.buffer, content.byteOffset, content.length), charset);
  return JSON.stringify(schemas ? coerced(value, schemas) : [value, false]);
}
