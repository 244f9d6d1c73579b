import type { Shape } from "../../../pipeline/validation/shape.ts";
import { type FileRule, maxBytesOf } from "../../../pipeline/validation/uploaded-file.ts";
import type { BodyLimit } from "./bytes.ts";

export const MAX_FILES = 20;
const MAX_FILE_DEPTH = 4;

export interface MultipartLimits {
  readonly fields: BodyLimit;
  readonly whole: BodyLimit;
  readonly largestFile: number;
}

/** The size that each file of the schema may have. */
function fileSizes(shape: Shape, depth = 0): number[] {
  const rule = shape.keyword<FileRule>("file");
  if (rule) return [maxBytesOf(rule)];
  if (depth === MAX_FILE_DEPTH) return [];
  const inItem = shape.describesItems ? fileSizes(shape.item(0), depth + 1) : [];
  const items = Math.min(shape.keyword<number>("maxItems") ?? MAX_FILES, MAX_FILES);
  return [...Array(items).fill(inItem), ...[...shape.fields.values()].map((field) => fileSizes(field, depth + 1))]
    .flat()
    .sort((a, b) => b - a)
    .slice(0, MAX_FILES);
}

/** The files that the schema declares come on top of the limit on a body. */
export function multipartLimits(shape: Shape | undefined, fields: BodyLimit): MultipartLimits {
  const sizes = shape ? fileSizes(shape) : [];
  const total = sizes.reduce((sum, size) => sum + size, fields.bytes);
  const whole = sizes.length === 0 ? fields : { bytes: total, written: `${total} bytes, files included` };
  return { fields, whole, largestFile: sizes[0] ?? fields.bytes };
}
