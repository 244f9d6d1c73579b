import type { Config } from "../../base/config/types.generated.ts";
import { asString } from "../../base/json/arguments.ts";
import type { Json } from "../../base/json/json.ts";
import type { CallOptions } from "../../sandbox/call.ts";
import type { Sandbox } from "../../sandbox/sandbox.ts";
import { type Layout, WRITING, type WrittenFormat } from "./conversions.ts";
import { BUILT_IN_TYPES } from "./offers.ts";
import { convert } from "./offload.ts";

export interface Writing extends Layout {
  readonly call: CallOptions;
}

export interface Format {
  readonly type: string;
  readonly serialize?: ((data: Json, writing: Writing) => string | Promise<string>) | undefined;
  readonly parse?: ((text: string, call: CallOptions) => Promise<unknown>) | undefined;
}

function writerOf(format: WrittenFormat): Format["serialize"] {
  return ({ text }, { pretty, xmlRoot, title }) =>
    format === "json" && !pretty ? text : convert(text.length, WRITING, format, text, { pretty, xmlRoot, title });
}

/** The built-in formats and the app's own, by name. */
export function bindFormats(own: Config["formats"], sandbox: Sandbox): ReadonlyMap<string, Format> {
  const formats = new Map<string, Format>(
    Object.entries(BUILT_IN_TYPES).map(([name, type]) => [name, { type, serialize: writerOf(name as WrittenFormat) }]),
  );
  for (const [name, format] of Object.entries(own)) {
    if (!format) continue;
    const [write, read] = [format.serialize, format.parse].map((handler) =>
      handler ? sandbox.bind(handler, format) : undefined,
    );
    formats.set(name, {
      type: format.type,
      serialize:
        write &&
        (async (data, { call }) => asString((await write(data, call)).parse(), `The result of ${format.serialize}`)),
      parse: read && (async (text, call) => (await read(text, call)).parse()),
    });
  }
  return formats;
}
