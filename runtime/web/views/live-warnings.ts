// Markup that renders, but leaves a live component dead in the browser. What only a render can tell is passed over.
import type { Inspection } from "../../base/config/inspection.ts";
import { suggest } from "../../base/config/nearest.ts";
import { CLIENT_PATH } from "./component-tags.ts";
import { viewName } from "./sources.ts";
import { eventsIn, UNKNOWN, type ViewOutline } from "./view-outline.ts";

type Outlines = ReadonlyMap<string, ViewOutline>;

/** A view, with its layouts and partials. */
function partsOf(name: string, outlines: Outlines): ViewOutline[] {
  const names = new Set([viewName(name)]);
  for (const each of names) for (const loaded of outlines.get(each)?.loads ?? []) names.add(loaded);
  return [...names].flatMap((each) => outlines.get(each) ?? []);
}

function warnOfUnknownEvents(inspection: Inspection, outlines: Outlines): void {
  const components = Object.entries(inspection.settings.config.components).map(([name, { view, events = {} }]) => ({
    name,
    events: Object.keys(events),
    parts: partsOf(view, outlines),
  }));
  for (const outline of outlines.values()) {
    const owner = components.find(({ parts }) => parts.includes(outline));
    if (!owner) continue;
    // A view that components share may show each of them only its own buttons.
    const declared = components
      .filter(({ parts }) => parts.some((part) => part === outline || part.loadsUnknown))
      .flatMap(({ events }) => events);
    for (const { attribute, event, offset } of eventsIn(outline.markup)) {
      if (declared.includes(event)) continue;
      inspection.warnAt(
        { file: outline.file, offset, length: event.length },
        `${attribute} names the event "${event}", which the component "${owner.name}" does not declare`,
        suggest(event, declared, `Declare it under components.${owner.name}.events`),
      );
    }
  }
}

const UNKNOWN_SCRIPT = new RegExp(String.raw`<script\b[^<>]*\bsrc\s*=\s*["']?[^\s"'<>]*${UNKNOWN}`, "i");

const mayLoadClient = ({ file, markup, hasScript, loadsUnknown, writesRaw }: ViewOutline): boolean =>
  hasScript || loadsUnknown || writesRaw || file.text.includes(CLIENT_PATH) || UNKNOWN_SCRIPT.test(markup);

function warnOfMissingScripts(inspection: Inspection, outlines: Outlines): void {
  const all = [...outlines.values()];
  const loaded = new Set(all.flatMap(({ loads }) => loads));
  // A handler may render any view. One that no other view loads can only be meant for that.
  const unloaded = all.some(({ loadsUnknown }) => loadsUnknown)
    ? []
    : [...outlines.keys()].filter((name) => !loaded.has(name));
  const named = inspection.withRole("view").map(({ value }) => viewName(String(value)));
  const mayBeElsewhere = all.some(mayLoadClient);
  for (const page of new Set([...named, ...unloaded])) {
    const parts = partsOf(page, outlines);
    const [mount] = parts.flatMap(({ mounts }) => mounts);
    if (!mount || parts.some(mayLoadClient)) continue;
    // A fragment may be put into a page that has the script.
    if (mayBeElsewhere && !parts.some(({ markup }) => /<(?:!doctype|html|head|body)[\s>]/i.test(markup))) continue;
    inspection.warnAt(
      mount,
      `the page "${page}" has a component but no {% live_script %}, so the component will not be live`,
      "Add {% live_script %} to the page or its layout.",
    );
  }
}

/** `outlines` has every view of the app, by name. */
export function warnOfDeadComponents(inspection: Inspection, outlines: Outlines): void {
  if (inspection.findings.isIncomplete(["components"])) return;
  warnOfUnknownEvents(inspection, outlines);
  warnOfMissingScripts(inspection, outlines);
}
