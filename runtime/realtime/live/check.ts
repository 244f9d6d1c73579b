import type { Inspection } from "../../base/config/inspection.ts";
import { suggest } from "../../base/config/nearest.ts";
import { routeTable } from "../../pipeline/routing/route-table.ts";
import { Library } from "../../pipeline/validation/library.ts";
import { Shape } from "../../pipeline/validation/shape.ts";
import type { NeededExport } from "../../sandbox/check.ts";

export const LIFECYCLE = ["mount", "tick", "message", "unmount"] as const;

const isLifecycle = (name: string): boolean => (LIFECYCLE as readonly string[]).includes(name);

function checkUrl(inspection: Inspection, name: string): void {
  const { components, validations } = inspection.settings.config;
  const { url = [], state } = components[name] ?? {};
  if (!state || url.length === 0 || inspection.findings.isIncomplete(["components", name, "state"])) return;
  const library = new Library(structuredClone(validations));
  const { fields } = new Shape(library, [library.get(structuredClone(state))]);
  for (const [index, field] of url.entries()) {
    const at = ["components", name, "url", index];
    const shape = fields.get(field);
    if (!shape)
      inspection.report(
        at,
        `the state has no field "${field}"`,
        suggest(field, [...fields.keys()], "Declare it under state"),
      );
    else if ((shape.describesItems ? shape.item(0) : shape).types.has("object"))
      inspection.report(
        at,
        `${field} holds an object, which a query string cannot`,
        "List fields that are text, numbers, booleans or lists of those.",
      );
  }
}

export function checkComponents(inspection: Inspection): void {
  const { components, routes } = inspection.settings.config;
  for (const [name, { handler, events = {} }] of Object.entries(components)) {
    const at = ["components", name];
    if (!handler && Object.keys(events).length > 0) {
      inspection.reportMissing(
        [...at, "handler"],
        `the component "${name}" has events but no handler`,
        "Add handler: with a module that exports one function for each.",
      );
    }
    checkUrl(inspection, name);
    for (const event of Object.keys(events).filter(isLifecycle)) {
      inspection.report(
        [...at, "events", event],
        `an event cannot be named "${event}", as that export has a meaning of its own`,
        "Rename the event.",
        "key",
      );
    }
  }
  for (const { key, path, at } of routeTable(routes)) {
    if (path.startsWith("/_live/"))
      inspection.report(at, `${key} clashes with the runtime's own routes under /_live`, "Move the route.", "key");
  }
}

export function componentExports({ settings: { config } }: Inspection): NeededExport[] {
  return Object.entries(config.components).flatMap(([name, { handler, events = {} }]) => {
    const needed = Object.keys(events)
      .filter((event) => !isLifecycle(event))
      .map((event) => ({ path: ["components", name, "events", event], reference: `${handler}#${event}` }));
    return handler ? [{ path: ["components", name, "handler"], reference: `${handler}#mount` }, ...needed] : [];
  });
}
