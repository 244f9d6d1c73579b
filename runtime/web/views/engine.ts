import { type Context, type FS, Liquid, Tag } from "liquidjs";
import type { SourceFile } from "../../base/config/problem.ts";
import { checkRanges } from "../../base/expressions/ranges.ts";
import { namedPath } from "../../pipeline/routing/path-pattern.ts";
import { type Translations, translate } from "../locales/translate.ts";
import { BoundChoiceTag, markBoundChoices } from "./bound-choices.ts";
import { ComponentTag, liveScript } from "./component-tags.ts";
import { escapeExactlyOnce, markSuperBlocks } from "./escaping.ts";
import { MEMORY_LIMIT, markupOf } from "./html.ts";
import { renderDirectly } from "./rendering.ts";
import { viewName } from "./sources.ts";

/** What every view and partial of one render can read. A tag finds it with `globalsOf`. */
export interface ViewGlobals {
  readonly language: string;
  readonly user?: unknown;
  readonly locals?: unknown;
  readonly session?: unknown;
  readonly flash?: unknown;
  readonly csrf_token?: unknown;
  readonly request?: unknown;
}

export interface EngineParts {
  find(name: string): SourceFile | undefined;
  readonly cache: boolean;
  /** The path patterns of named routes. */
  readonly paths: Readonly<Record<string, string>>;
  readonly basePath?: string;
  readonly translations: Translations;
}

const globalsOf = (context: Context): ViewGlobals => context.globals as ViewGlobals;

/** Liquid passes `id: 1` as a pair. An object gives all of its fields. */
const named = (args: readonly unknown[]): Record<string, unknown> =>
  Object.assign({}, ...args.map((arg) => (Array.isArray(arg) ? { [arg[0]]: arg[1] } : arg)));

class CsrfField extends Tag {
  render(context: Context): string {
    const token = globalsOf(context).csrf_token;
    if (token === undefined) throw new Error("csrf_field needs the csrf middleware on this route");
    return `<input type="hidden" name="_csrf" value="${markupOf(token)}">`;
  }
}

function viewFiles(find: EngineParts["find"]): FS {
  const read = (name: string): string => markBoundChoices(markSuperBlocks(find(name)?.text ?? ""));
  return {
    resolve: (_folder, name) => viewName(name),
    existsSync: (name) => find(name) !== undefined,
    exists: async (name) => find(name) !== undefined,
    readFileSync: read,
    readFile: async (name) => read(name),
  };
}

/** The one Liquid that both `validate` and the running app use, so a tag that is added here is known to both. */
export function createEngine({ find, cache, paths, basePath = "", translations }: EngineParts): Liquid {
  checkRanges();
  const liquid = new Liquid({
    fs: viewFiles(find),
    relativeReference: false,
    cache,
    strictFilters: true,
    ownPropertyOnly: true,
    memoryLimit: MEMORY_LIMIT,
    outputEscape: markupOf,
  });
  liquid.registerTag("csrf_field", CsrfField);
  liquid.registerTag("live_bound", BoundChoiceTag);
  liquid.registerTag("component", ComponentTag);
  liquid.registerTag("live_script", { render: () => liveScript(basePath) });
  liquid.registerFilter("t", function (key, ...args) {
    return translate(translations, globalsOf(this.context).language, String(key), named(args));
  });
  liquid.registerFilter("path", (name, ...args) => namedPath(paths, name, named(args)));
  escapeExactlyOnce(liquid);
  renderDirectly(liquid);
  return liquid;
}
