import { LiquidError, Output, type Template, type Token, TypeGuards, toValueSync } from "liquidjs";
import type { Inspection } from "../../base/config/inspection.ts";
import { suggest } from "../../base/config/nearest.ts";
import { problemAt, type SourceFile } from "../../base/config/problem.ts";
import { reasonOf } from "../../base/expressions/expressions.ts";
import { namedPaths } from "../../pipeline/routing/route-table.ts";
import { ComponentTag } from "./component-tags.ts";
import { createEngine } from "./engine.ts";
import { warnOfDeadComponents } from "./live-warnings.ts";
import { readViews, type ViewSources, viewName, viewNames } from "./sources.ts";
import { outlineOfView, partialIn, type ViewOutline } from "./view-outline.ts";

/** Every tag and output of a view, without going into its partials. */
function* everyTemplate(templates: readonly Template[]): Generator<Template> {
  for (const template of templates) {
    yield template;
    if (template.children) yield* everyTemplate(toValueSync(template.children(false, true)));
  }
}

function routeIn(template: Template): string | undefined {
  if (!(template instanceof Output) || template.value.filters[0]?.name !== "path") return undefined;
  const [token] = template.value.initial.postfix;
  return TypeGuards.isQuotedToken(token) ? token.content : undefined;
}

/** Reads the views, and reports their syntax errors and every name of a view or route that leads nowhere. */
export function checkViews(inspection: Inspection): ViewSources {
  const { settings, findings } = inspection;
  const names = viewNames(settings);
  const sources = readViews(settings, names, findings.problems);
  const missing = (view: string): [message: string, fix: string] => {
    const create = `Create ${[settings.config.views.path].flat()[0]}/${viewName(view)}.liquid`;
    return [`the view "${view}" does not exist`, suggest(view, names, create)];
  };
  for (const { path, value } of inspection.withRole("view")) {
    if (!names.includes(viewName(String(value)))) inspection.report(path, ...missing(String(value)));
  }
  if (names.length === 0) return sources;

  const { components } = settings.config;
  const componentViews = Object.values(components).map(({ view }) => sources[viewName(view)]);
  const checkComponent = (name: string, file: SourceFile, report: (message: string, fix: string) => void): void => {
    if (componentViews.includes(file))
      report("a component cannot be mounted inside another", "Use {% render %}, or mount it from the page.");
    else if (!Object.hasOwn(components, name) && !findings.isExcused(["components", name])) {
      report(
        `the component "${name}" is not declared`,
        suggest(name, Object.keys(components), "Declare it under components"),
      );
    }
  };
  const paths = namedPaths(settings.config);
  const liquid = createEngine({
    find: () => undefined,
    cache: false,
    paths,
    translations: { languages: [], texts: {} },
  });
  const outlines = new Map<string, ViewOutline>();
  for (const [name, file] of Object.entries(sources)) {
    const report = ({ begin, end }: Token, message: string, fix: string): void =>
      void findings.problems.push(problemAt({ file, offset: begin, length: end - begin }, message, fix));
    try {
      const templates = [...everyTemplate(liquid.parse(file.text))];
      outlines.set(name, outlineOfView(file, templates));
      for (const template of templates) {
        if (template instanceof ComponentTag)
          checkComponent(template.component, file, (...problem) => report(template.token, ...problem));
        const partial = partialIn(template);
        const route = routeIn(template);
        if (typeof partial === "string" && !names.includes(viewName(partial)))
          report(template.token, ...missing(partial));
        if (route !== undefined && !Object.hasOwn(paths, route)) {
          report(
            template.token,
            `no route is named "${route}"`,
            suggest(route, Object.keys(paths), "Give a route that name"),
          );
        }
      }
    } catch (error) {
      if (!(error instanceof LiquidError)) throw error;
      report(
        error.token,
        `the view is not valid Liquid: ${reasonOf(error)}`,
        "Correct the tag or filter at this place.",
      );
    }
  }
  if (outlines.size === names.length) warnOfDeadComponents(inspection, outlines);
  return sources;
}
