// One part of a multipart body: what its headers say, and the value that its bytes stand for.

import { isUtf8 } from "node:buffer";
import { BadRequest } from "../../../base/errors/errors.ts";
import { keepTypes } from "../../../pipeline/validation/reshape.ts";
import type { Shape } from "../../../pipeline/validation/shape.ts";
import type { FileRule } from "../../../pipeline/validation/uploaded-file.ts";
import { decode, decodeField } from "./charset.ts";
import { keysIn } from "./form.ts";
import { mediaTypeOf, parseHeaderValue } from "./header-value.ts";
import { JSON_TYPE, parseJson } from "./json.ts";

export interface PartHead {
  readonly name: string;
  readonly fileName: string | undefined;
  readonly type: string;
  readonly charset: string | undefined;
  readonly isBase64: boolean;
  /** What the schema says of it. */
  readonly shape: Shape | undefined;
}

/** Each character is a byte. */
export type PartHeaders = Readonly<Record<string, readonly string[] | undefined>>;

const UPLOAD_FIELDS = ["id", "name", "type", "size"];

const percentDecoded = (text: string, escapes: RegExp): Buffer =>
  Buffer.from(
    text.replace(escapes, (found) => String.fromCharCode(Number.parseInt(found.slice(1), 16))),
    "latin1",
  );

/** The form's charset is what clients get wrong most, so it counts only for bytes that are not UTF-8. */
const inFormCharset = (content: Buffer, charset: string | undefined, what: string): string =>
  isUtf8(content) ? content.toString() : decodeField(content, charset, what);

/** Browsers escape quotes and line ends with %, mail libraries use `name*`, and .NET writes an encoded word. */
function nameIn(parameters: ReadonlyMap<string, string>, key: string, formCharset?: string): string | undefined {
  const what = `A part's ${key}`;
  const [, charset, extended] = /^([\w-]+)'[^']*'(.*)$/.exec(parameters.get(`${key}*`) ?? "") ?? [];
  if (extended !== undefined) return decodeField(percentDecoded(extended, /%[\da-f]{2}/gi), charset, what);
  const written = parameters.get(key);
  const [, wordCharset, word] = /^=\?([\w-]+)\?B\?([\w+/=]*)\?=$/i.exec(written ?? "") ?? [];
  if (word !== undefined) return decodeField(Buffer.from(word, "base64"), wordCharset, what);
  return written && inFormCharset(percentDecoded(written, /%(?:22|0D|0A)/g), formCharset, what);
}

function shapeAt(form: Shape | undefined, name: string): Shape | undefined {
  let shape = form;
  for (const key of keysIn(name))
    shape = shape?.describesItems && /^\d*$/.test(key) ? shape.item(Number(key)) : shape?.field(key);
  return shape;
}

export function headOf(headers: PartHeaders, form: Shape | undefined, formCharset: string | undefined): PartHead {
  const { parameters } = parseHeaderValue(headers["content-disposition"]?.[0] ?? "");
  const name = nameIn(parameters, "name", formCharset) ?? "";
  const fileName = nameIn(parameters, "filename", formCharset)?.split(/[/\\]/).at(-1);
  return {
    name,
    fileName: fileName?.replace(/^\.\.?$/, ""),
    ...mediaTypeOf(headers["content-type"]?.[0] || "text/plain"),
    isBase64: headers["content-transfer-encoding"]?.[0]?.toLowerCase() === "base64",
    shape: shapeAt(form, name),
  };
}

const itemOf = (shape: Shape): Shape => (shape.describesItems ? shape.item(0) : shape);
const takesObject = ({ types, fields }: Shape): boolean => types.has("object") || fields.size > 0;

export function fileRuleAt(form: Shape | undefined, name: string): FileRule | undefined {
  const shape = shapeAt(form, name);
  return shape && itemOf(shape).keyword("file");
}

/** A Blob is sent as a file, whatever it holds, so the schema decides. */
export function isFile({ fileName, type, shape }: PartHead): boolean {
  if (fileName === undefined && type !== "application/octet-stream") return false;
  const item = shape && itemOf(shape);
  if (!item || item.keyword("file")) return true;
  if (JSON_TYPE.test(type) && fileName === "blob") return item.isAnything;
  if (!takesObject(item)) return item.types.size === 0;
  return item.isOpen || (!JSON_TYPE.test(type) && UPLOAD_FIELDS.some((field) => item.fields.has(field)));
}

function isJson(text: string, { type, fileName, shape }: PartHead): boolean {
  if (!shape || shape.types.has("string")) return false;
  const isList = shape.describesItems && /^\s*\[/.test(text);
  const item = itemOf(shape);
  if (JSON_TYPE.test(type))
    return (
      isList || (!item.types.has("string") && (fileName !== undefined || item.types.size > 0 || takesObject(item)))
    );
  return !item.types.has("string") && (isList ? item.types.size > 0 : takesObject(item) && /^\s*\{/.test(text));
}

export function valueOfPart(sent: Buffer, head: PartHead, formCharset: string | undefined): unknown {
  const what = `The field ${JSON.stringify(head.name.slice(0, 200))}`;
  const content = head.isBase64 ? Buffer.from(sent.toString("latin1"), "base64") : sent;
  const isWide = /^utf-?16/i.test(head.charset ?? "");
  const text = head.charset
    ? (isWide ? decode : decodeField)(content, head.charset, what)
    : inFormCharset(content, formCharset, what);
  if (!isJson(text, head)) return text;
  try {
    return keepTypes(parseJson(text.replace(/^\uFEFF/, "")));
  } catch (error) {
    throw new BadRequest((error as Error).message.replace("The body", what));
  }
}
