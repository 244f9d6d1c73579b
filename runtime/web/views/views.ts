import { Context, type Liquid, LiquidError } from "liquidjs";
import { basePathOf } from "../../base/config/app-url.ts";
import type { Settings } from "../../base/config/inspection.ts";
import type { SourceFile } from "../../base/config/problem.ts";
import { milliseconds } from "../../base/config/units.ts";
import { reasonOf } from "../../base/expressions/expressions.ts";
import { asString, isRecord } from "../../base/json/arguments.ts";
import { noteProgress } from "../../base/logging/progress.ts";
import { namedPaths } from "../../pipeline/routing/route-table.ts";
import type { CallOptions, HostMethods } from "../../sandbox/call.ts";
import type { WorkContext } from "../../sandbox/work-context.ts";
import type { Translations } from "../locales/translate.ts";
import { createEngine } from "./engine.ts";
import { MEMORY_LIMIT } from "./html.ts";
import { runToEnd } from "./rendering.ts";
import { readView, type ViewSources, viewName } from "./sources.ts";

const MAX_PAGE_LENGTH = 16 * 2 ** 20;
const LONG_RENDER_MS = 2000;

/** The request that a view is rendered for. */
export interface Page extends CallOptions {
  readonly input: Readonly<Record<"method" | "path" | "params" | "query", unknown>> & {
    readonly cookies: Readonly<Record<string, string | undefined>>;
  };
  readonly request: { readonly protocol: string };
  /** Of the answer. */
  readonly headers: Record<string, string | string[]>;
  readonly context: WorkContext;
}

const isPage = (options: CallOptions): options is Page => "request" in options;

/** A render never yields to the event loop, and one that is within its `views.timeout` is not stuck. */
function noteProgressIn({ renderLimit }: Context): void {
  const check = renderLimit.check.bind(renderLimit);
  renderLimit.check = (now) => {
    noteProgress();
    check(now);
  };
}

export class Views {
  /** Set by live components. */
  mountComponent:
    | ((name: string, props: Record<string, unknown>, page: Page | undefined) => Promise<string>)
    | undefined;
  #liquid: Liquid | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly sources: ViewSources,
    private readonly translations: Translations,
  ) {}

  get liquid(): Liquid {
    const { production, config } = this.settings;
    this.#liquid ??= createEngine({
      find: (name) => this.#find(name),
      cache: production,
      paths: namedPaths(config),
      basePath: basePathOf(config),
      translations: this.translations,
    });
    return this.#liquid;
  }

  /** `data`'s fields are the view's variables. `context` is what middleware has established. */
  async render(view: string, data: unknown, context: WorkContext = {}, work?: Page): Promise<string> {
    if (!this.#find(viewName(view))) throw new Error(`There is no view named "${view}"`);
    noteProgress();
    const { user, locals, session, flash, csrfToken, language = this.translations.languages[0] } = context;
    const request = work && {
      method: work.input.method,
      path: work.input.path,
      params: work.input.params,
      query: work.input.query,
    };
    const mountComponent = (name: string, props: Record<string, unknown>) => this.mountComponent?.(name, props, work);
    const { settings } = this.settings.config;
    const globals = { user, locals, session, flash, csrf_token: csrfToken, language, request, settings };
    // Not among its own properties, which are all that a view can read.
    Object.setPrototypeOf(globals, { mountComponent, isLive: context.isLive });
    const renderLimit = milliseconds(this.settings.config.views.timeout);
    const { liquid } = this;
    const variables = { data, ...(isRecord(data) && data) };
    const scope = new Context(variables, liquid.options, { globals, renderLimit }, { liquid });
    if (renderLimit > LONG_RENDER_MS) noteProgressIn(scope);
    const page = String(
      await runToEnd(liquid._renderFile(view, scope, {})).catch((error) =>
        Promise.reject(error instanceof LiquidError ? this.#located(error) : error),
      ),
    );
    if (page.length > MAX_PAGE_LENGTH) throw new RangeError(`The view "${view}" is larger than the limit of 16MB`);
    return page;
  }

  get methods(): HostMethods<"views"> {
    return {
      "views.render": ([view, data, leftOver], { options }) => {
        const context = options.context ?? (isRecord(leftOver) ? leftOver : undefined);
        return this.render(asString(view, "view"), data, context, isPage(options) ? options : undefined);
      },
    };
  }

  /** Production keeps to the views that were checked. Elsewhere an edit shows on the next request. */
  #find(name: string): SourceFile | undefined {
    if (!this.settings.production) return readView(this.settings, name, []);
    return Object.hasOwn(this.sources, name) ? this.sources[name] : undefined;
  }

  /** An error whose one frame is the line of the view. */
  #located(error: LiquidError): Error {
    const { file = "" } = error.token;
    const { timeout } = this.settings.config.views;
    const message = reasonOf(error)
      .replace(/, file:.*/s, "")
      .replace("template render limit exceeded", `Time limit exceeded: a render may take ${timeout} (views.timeout)`)
      .replace(
        "memory alloc limit exceeded",
        `Memory limit exceeded: a render's filters and ranges may make ${MEMORY_LIMIT} characters and items`,
      );
    const place = [this.#find(file)?.name ?? file, ...error.token.getPosition()].join(":");
    return Object.assign(new Error(message), { name: "ViewError", stack: `ViewError: ${message}\n    at ${place}` });
  }
}
