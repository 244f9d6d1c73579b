import { stringify } from "yaml";
import type { Config } from "../config/types.generated.ts";
import { asString } from "../sandbox/arguments.ts";
import type { CallOptions, Json } from "../sandbox/call.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import { toCsv } from "./csv.ts";
import { page, toMarkup } from "./html.ts";
import { BUILT_IN_TYPES } from "./offers.ts";
import { toXml } from "./xml.ts";

export interface Writing {
  readonly pretty: boolean;
  readonly xmlRoot: string;
  /** The heading of a page that has no view. */
  readonly title: string;
  readonly call: CallOptions;
}

export interface Format {
  readonly type: string;
  readonly serialize?: ((data: Json, writing: Writing) => string | Promise<string>) | undefined;
  readonly parse?: ((text: string, call: CallOptions) => Promise<unknown>) | undefined;
}

/** Text such as `no` is quoted, for readers of YAML 1.1. */
const toYaml = (data: unknown): string => stringify(data, { compat: "yaml-1.1", lineWidth: 0 });

const SERIALIZERS: Record<string, Format["serialize"]> = {
  json: (data, { pretty }) => (pretty ? `${JSON.stringify(data.parse(), null, 2)}\n` : data.text),
  html: (data, { title }) => page(title, toMarkup(data.parse())),
  xml: (data, { xmlRoot, pretty }) => toXml(data.parse(), xmlRoot, pretty),
  text: (data) => (/^[[{]/.test(data.text) ? toYaml(data.parse()) : String(data.parse())),
  csv: (data) => toCsv(data.parse()),
  yaml: (data) => toYaml(data.parse()),
};

/** The built-in formats and the app's own, by name. */
export function bindFormats(own: Config["formats"], sandbox: Sandbox): ReadonlyMap<string, Format> {
  const formats = new Map<string, Format>(
    Object.entries(BUILT_IN_TYPES).map(([name, type]) => [name, { type, serialize: SERIALIZERS[name] }]),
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
