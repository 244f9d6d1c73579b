import { byPosition } from "../../base/config/position.ts";
import { BadRequest, NotFound } from "../../base/errors/errors.ts";
import type { Endpoint, UncheckedRequest } from "../../feature-kit/admin.ts";
import type { Action, DashboardPart, Page, Query } from "../../feature-kit/dashboard.ts";
import { parseJson } from "../../web/http/body/json.ts";
import { invoke } from "../admin/invoke.ts";
import type { MonitoringServices } from "../monitoring/services.ts";
import { ownParts } from "./pages/index.ts";
import { type Render, renderer } from "./render.ts";

const EMPTY_REQUEST: UncheckedRequest = { params: {}, query: {}, body: undefined, requestId: "" };

/** The pages, buttons and views of every feature, for one app. */
export class Dashboard<Services extends MonitoringServices> {
  /** In the order of the menu. */
  readonly pages: ReadonlyMap<string, Page<Services>>;
  readonly render: Render;
  readonly #actions: ReadonlyMap<string | undefined, Action>;

  constructor(
    ofFeatures: readonly DashboardPart<Services>[],
    private readonly endpoints: readonly Endpoint<Services>[],
    readonly services: Services,
  ) {
    const parts: DashboardPart<Services>[] = [...ownParts, ...ofFeatures].sort(byPosition);
    this.pages = new Map(parts.flatMap(({ pages }) => Object.entries(pages)));
    this.render = renderer(parts.flatMap(({ views }) => views ?? []));
    this.#actions = new Map(parts.flatMap(({ actions = {} }) => Object.entries(actions)));
  }

  load(page: Page<Services>, query: Query): Promise<object> {
    return page.load(this.services, query, (call, request) => this.#callAdmin(call, request));
  }

  async act(form: Query, requestId: string): Promise<void> {
    const { subject: id = "", name = "", data = "" } = form;
    const action = this.#actions.get(form.action);
    if (!action) throw new BadRequest("The form names no action that the dashboard has");
    const body = action.body ? action.body(form) : data.trim() === "" ? undefined : parseJson(data);
    await this.#callAdmin(action.call, { params: { id, name }, body, requestId });
  }

  noticeOf(action: string | undefined): string | undefined {
    return this.#actions.get(action)?.notice;
  }

  #callAdmin<Answer>(call: string, request?: Partial<UncheckedRequest>): Promise<Answer> {
    const endpoint = this.endpoints.find(({ method, path }) => `${method} ${path}` === call);
    if (!endpoint) throw new NotFound(`The admin API has no ${call}`);
    return invoke(endpoint, this.services, { ...EMPTY_REQUEST, ...request }) as Promise<Answer>;
  }
}
