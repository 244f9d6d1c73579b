// Turns JSON into the other built-in formats. It runs on either thread: see offload.ts.

import { type ScalarTag, stringify } from "yaml";
import { nestsDeeperThan } from "../../base/config/json-text.ts";
import { Json } from "../../base/json/json.ts";
import { noteProgress } from "../../base/logging/progress.ts";
import { requireIndentable } from "../views/indentation.ts";
import { toCsv } from "./csv.ts";
import { page, toMarkup } from "./html.ts";
import { toXml } from "./xml.ts";

export interface Layout {
  readonly pretty: boolean;
  readonly xmlRoot: string;
  /** The heading of a page that has no view. */
  readonly title: string;
}

/** The library recurses, and runs out of stack before a result's 1,000 levels. */
const MAX_YAML_DEPTH = 400;

/** Fits no value, but is asked about each: the library has no other hook, and takes seconds over a large result. */
const PROGRESS: ScalarTag = {
  tag: "!progress",
  resolve: (text) => text,
  identify() {
    noteProgress();
    return false;
  },
};

/** Every format but plain JSON starts here. */
function parsed(data: Json): unknown {
  noteProgress();
  return data.parse();
}

function toPrettyJson(data: unknown): string {
  requireIndentable(data, { width: 2 });
  return `${JSON.stringify(data, null, 2)}\n`;
}

function toYaml(json: Json): string {
  if (nestsDeeperThan(json.text, MAX_YAML_DEPTH))
    throw new RangeError(`An answer in YAML may be nested at most ${MAX_YAML_DEPTH} levels deep`);
  const data = parsed(json);
  requireIndentable(data, { width: 2, indentsText: true });
  // Text such as `no` is quoted, for readers of YAML 1.1.
  return stringify(data, { compat: "yaml-1.1", lineWidth: 0, customTags: (tags) => [PROGRESS, ...tags] });
}

const WRITERS = {
  json: (data) => toPrettyJson(parsed(data)),
  html: (data, { title }) => page(title, toMarkup(parsed(data))),
  xml: (data, { xmlRoot, pretty }) => toXml(parsed(data), xmlRoot, pretty),
  text: (data) => (/^[[{]/.test(data.text) ? toYaml(data) : String(data.parse())),
  csv: (data) => toCsv(parsed(data)),
  yaml: toYaml,
} satisfies Record<string, (data: Json, layout: Layout) => string>;

export type WrittenFormat = keyof typeof WRITERS;

export const write = (format: WrittenFormat, json: string, layout: Layout): string =>
  WRITERS[format](new Json(json), layout);

export const WRITING = { module: "web/formats/conversions.js", run: write };
