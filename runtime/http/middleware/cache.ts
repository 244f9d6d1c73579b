import { digest } from "../../auth/keys.ts";
import type { Config, ResponseCacheConfig } from "../../config/types.generated.ts";
import { milliseconds } from "../../config/units.ts";
import type { CacheValues } from "../../kv/cache-values.ts";
import { routeTable } from "../../routing/route-table.ts";
import { Json } from "../../sandbox/call.ts";
import type { Validations } from "../../validation/validations.ts";
import type { Outcome } from "../outcome.ts";
import type { RouteBuiltIn, RouteWork } from "../route-work.ts";

const MAX_KEPT_LENGTH = 2 ** 20;
/** Headers that may say who is asking, to a handler if not to `auth`. */
const PERSONAL = /auth|cookie|key|token|secret|session|tenant|account|user(?!-agent)/;

function keyOf({ request, input, context, state }: RouteWork, name: string, vary: readonly string[]): string {
  const headers = Object.entries(request.headers).filter(([header]) => PERSONAL.test(header) || vary.includes(header));
  const asked = [name, request.protocol, request.host, request.url, state.offer?.type, input.language];
  return `response:${digest(JSON.stringify([asked, headers.sort(), context.user, context.locals])).toString("base64url")}`;
}

function isKeepable({ status, headers = {}, data, body }: Outcome, vary: readonly string[]): boolean {
  if (status !== 200 || body !== undefined || data.text.length > MAX_KEPT_LENGTH || headers["set-cookie"]) return false;
  const varies =
    String(headers.vary ?? "")
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  return (
    !/no-store|no-cache|private/i.test(String(headers["cache-control"])) && varies.every((name) => vary.includes(name))
  );
}

/** Keeps the data, not the page, so a view still gets each visitor's own flash and CSRF token. */
export const cache = (
  values: CacheValues,
  config: Config,
  validations: Validations,
): RouteBuiltIn<ResponseCacheConfig> => {
  const headersOf = new Map(routeTable(config.routes).map(({ key, headers }) => [key, headers]));
  return ({ ttl = config.cache.ttl, vary: written = [] }, { name, site }) => {
    const declared = headersOf.get(site.name);
    const vary = [...written, ...(declared ? validations.get(declared).shape.fields.keys() : [])].map((header) =>
      header.toLowerCase(),
    );
    return async (work, next) => {
      if (work.request.method !== "GET" && work.request.method !== "HEAD") return next(work);
      const { context, state, headers } = work;
      const key = keyOf(work, name, vary);
      const kept = await values.get(key);
      headers["x-cache"] = kept === undefined ? "MISS" : "HIT";
      if (kept !== undefined) {
        const { text, ...outcome } = JSON.parse(kept);
        return { ...outcome, data: new Json(text) };
      }
      // What finds out who is asking further in, or gives them a cookie, would be skipped by a hit.
      const identity = (): string =>
        JSON.stringify([
          context.user,
          context.locals ?? {},
          context.session,
          context.csrfToken,
          state.credentialHeaders,
        ]);
      const before = identity();
      const outcome = await next(work);
      const { data, ...rest } = outcome;
      const hasToken = typeof context.csrfToken === "string" && data.text.includes(context.csrfToken);
      if (identity() === before && !hasToken && isKeepable(outcome, vary)) {
        await values.set(key, JSON.stringify({ ...rest, text: data.text }), { ttl: milliseconds(ttl) });
      }
      return outcome;
    };
  };
};
