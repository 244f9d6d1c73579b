import { isMap, isScalar, isSeq, parseDocument } from "yaml";
import { BadRequest } from "../../errors/errors.ts";
import { coerce } from "../../validation/reshape.ts";
import type { Shape } from "../../validation/shape.ts";
import type { BodyLimit } from "./bytes.ts";
import { isTooDeep, tooDeep } from "./json.ts";

/** YAML is parsed far more slowly than JSON, and on the thread that serves everyone. */
export const YAML_LIMIT: BodyLimit = { bytes: 128 * 1024, written: "128KB for YAML" };

/** Unquoted, `007` may be meant as text and `yes` as true. The schema knows which. */
function keepAsMeant(node: unknown, shape: Shape | undefined): void {
  if (!shape || shape.isAnything) return;
  if (isMap(node)) for (const { key, value } of node.items) keepAsMeant(value, shape.field(String(key)));
  else if (isSeq(node)) for (const [index, item] of node.items.entries()) keepAsMeant(item, shape.item(index));
  else if (isScalar(node) && node.type === "PLAIN" && node.value !== null && shape.types.size > 0) {
    const fits = shape.types.has(typeof node.value) || (Number.isSafeInteger(node.value) && shape.types.has("integer"));
    if (!fits && !shape.types.has("array")) node.value = coerce(node.source, shape);
  }
}

export function parseYaml(text: string, shape: Shape | undefined): unknown {
  let value: unknown;
  try {
    // Looking for repeated keys takes quadratic time. As in JSON, the last one wins.
    const options = {
      uniqueKeys: false,
      merge: true,
      resolveKnownTags: false,
      schema: "core",
      logLevel: "error",
    } as const;
    const document = parseDocument(text.replace(/\r\n?/g, "\n"), options);
    if (document.errors[0]) throw document.errors[0];
    keepAsMeant(document.contents, shape);
    value = document.toJS();
  } catch (error) {
    throw new BadRequest(`The body is not valid YAML: ${(error as Error).message.replace(/:?\n[\s\S]*/, "")}`);
  }
  if (isTooDeep(value)) throw tooDeep();
  return value;
}
