import type { FastifyInstance } from "fastify";
import { HttpError, NotFound } from "../errors/errors.ts";
import type { Action } from "./action.ts";
import { NO_DATA } from "./outcome.ts";
import type { WebParts } from "./parts.ts";
import { staticFolder } from "./static.ts";

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

/** What a request that matches no route comes to: a file of the static folder at `/`, a 405 or a 404. */
export function unrouted(server: FastifyInstance, { root, config }: WebParts): Action {
  const top = config.static["/"];
  const serve = top && staticFolder(root, top);
  return async (work) => {
    const { method, url } = work.request;
    const { path } = work.input;
    if (serve && (method === "GET" || method === "HEAD")) {
      try {
        return await serve(work, decodeURIComponent(path.slice(1)));
      } catch (error) {
        if (!(error instanceof NotFound || error instanceof URIError)) throw error;
      }
    }
    const allowed = METHODS.filter((candidate) => server.findRoute({ method: candidate, url }) !== null);
    const headers = { allow: allowed.join(", ") };
    if (allowed.length === 0) throw new NotFound(`No route matches ${method} ${path}`);
    if (method === "OPTIONS") return { status: 204, headers, data: NO_DATA };
    throw new HttpError(405, `${path} does not take ${method}`, { headers });
  };
}
