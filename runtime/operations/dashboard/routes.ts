import type { FastifyReply, FastifyRequest } from "fastify";
import { basePathOf } from "../../base/config/app-url.ts";
import { NotFound } from "../../base/errors/errors.ts";
import type { Query } from "../../feature-kit/dashboard.ts";
import { type BodyLimit, readBytes } from "../../web/http/body/bytes.ts";
import { browserFile } from "../../web/http/browser-file.ts";
import { type Headers, NO_DATA, type Outcome } from "../../web/http/outcome.ts";
import { send } from "../../web/http/send.ts";
import type { Web } from "../../web/http/web.ts";
import { BODY_LIMIT } from "../admin/invoke.ts";
import { requireOn } from "../admin/token.ts";
import type { MonitoringServices } from "../monitoring/services.ts";
import type { Dashboard } from "./dashboard.ts";
import { requireOwnForm, SignIn } from "./sign-in.ts";

const ALWAYS = {
  "cache-control": "no-store",
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
};
const SIGN_IN_LIMIT: BodyLimit = { bytes: 16 * 1024, written: "16KB" };

/** Fields that are left empty count as not given. */
const fieldsOf = (text: string): Query =>
  Object.fromEntries([...new URLSearchParams(text)].filter(([, value]) => value));
const formOf = async ({ raw }: FastifyRequest, limit: BodyLimit): Promise<Query> =>
  fieldsOf(String(await readBytes(raw, limit)));
const redirect = (location: string, headers?: Headers): Outcome => ({
  status: 303,
  headers: { location, ...headers },
  data: NO_DATA,
});

/** One request to the dashboard. */
class Visit<Services extends MonitoringServices> {
  readonly #prefix: string;
  readonly #home: string;
  readonly #signIn: SignIn;
  readonly #formToken: string | undefined;

  constructor(
    private readonly dashboard: Dashboard<Services>,
    private readonly request: FastifyRequest,
  ) {
    const { config } = dashboard.services.settings;
    this.#prefix = basePathOf(config);
    this.#home = this.#prefix + config.admin.path;
    this.#signIn = new SignIn(requireOn(config.admin.token), this.#home);
    this.#formToken = this.#signIn.formToken(request);
  }

  async show(): Promise<Outcome> {
    const { page: name = "overview" } = this.request.params as Query;
    const { token, done, ...query } = fieldsOf(this.request.url.replace(/^[^?]*/, ""));
    if (token) return this.#enter(token, this.#home);
    if (!this.#formToken)
      return this.#page(401, "sign-in", { title: "Sign in", back: this.#prefix + this.request.url });
    const page = this.dashboard.pages.get(name);
    if (!page) throw new NotFound("The dashboard has no such page");
    const here = `${this.#home}/dashboard/${name}?${new URLSearchParams(query as Record<string, string>)}`;
    const around = {
      title: page.title,
      section: page.under ?? name,
      notice: this.dashboard.noticeOf(done),
      here,
      query,
    };
    const shown = await this.#page(200, name, await this.dashboard.load(page, query), around);
    if (!page.policy) return shown;
    // Of two directives with one name, the first counts.
    const policy = `${page.policy}; ${ALWAYS["content-security-policy"]}`;
    return { ...shown, headers: { ...shown.headers, "content-security-policy": policy } };
  }

  async signIn(): Promise<Outcome> {
    const { token, back } = await formOf(this.request, SIGN_IN_LIMIT);
    return this.#enter(token, this.#inside(back));
  }

  async act(): Promise<Outcome> {
    if (!this.#formToken) return this.#page(401, "sign-in", { title: "Sign in" });
    const form = await formOf(this.request, BODY_LIMIT);
    requireOwnForm(this.request, form._csrf, this.#formToken);
    if (form.action === "signOut") return redirect(this.#home, { "set-cookie": this.#signIn.end(this.request) });
    await this.dashboard.act(form, this.request.id);
    return redirect(this.#inside(form.back, form.action));
  }

  fail({ status, data }: Outcome): Promise<Outcome> {
    return this.#page(status, "problem", { title: "That did not work", problem: data.parse() });
  }

  async #enter(token: string | undefined, back: string): Promise<Outcome> {
    const cookie = this.#signIn.begin(this.request, token);
    if (cookie) return redirect(back, { "set-cookie": cookie });
    return this.#page(401, "sign-in", { title: "Sign in", back, isRefused: true });
  }

  /** A form says where to go next, which has to be a page of the dashboard. */
  #inside(back = "", done = ""): string {
    const url = URL.parse(back, "http://own");
    if (!url?.pathname.startsWith(`${this.#home}/dashboard/`)) return this.#home;
    if (done) url.searchParams.set("done", done);
    return url.pathname + url.search;
  }

  async #page(status: number, view: string, data: object, around: object = {}): Promise<Outcome> {
    const { services, pages, render } = this.dashboard;
    const { config, env } = services.settings;
    const menu = [...pages].flatMap(([name, { title, under, isInMenu }]) =>
      under || isInMenu?.(services) === false ? [] : { name, title },
    );
    const site = { app: config.app.name, env, store: services.store.kind, prefix: this.#prefix, menu };
    const globals = { home: this.#home, base: `${this.#home}/dashboard`, csrf_token: this.#formToken, site, ...around };
    const headers = { "content-type": "text/html; charset=utf-8" };
    return { status, headers, data: NO_DATA, body: await render(view, data, globals) };
  }
}

export function bindDashboard<Services extends MonitoringServices>(
  { server, toProblem }: Web,
  dashboard: Dashboard<Services>,
): void {
  const { path } = dashboard.services.settings.config.admin;
  const serving =
    (step: "show" | "signIn" | "act") =>
    (request: FastifyRequest, reply: FastifyReply): void => {
      const problemOf = (error: unknown): Outcome => toProblem(error, { route: "dashboard", requestId: request.id });
      const answer = async (): Promise<Outcome> => {
        const visit = new Visit(dashboard, request);
        return visit[step]().catch((error) => visit.fail(problemOf(error)));
      };
      void answer()
        .catch(problemOf)
        .then((outcome) => send(reply.raw, outcome, { ...ALWAYS }));
    };
  server.get(path, serving("show"));
  server.get(`${path}/dashboard/:page`, serving("show"));
  server.post(`${path}/dashboard/sign-in`, serving("signIn"));
  server.post(`${path}/dashboard/act`, serving("act"));
  for (const file of ["dashboard.js", "dashboard.css"]) server.get(`${path}/${file}`, browserFile(file));
}
