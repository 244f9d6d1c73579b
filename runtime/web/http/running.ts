import { appUrl, basePathOf } from "../../base/config/app-url.ts";
import { asString } from "../../base/json/arguments.ts";
import { cacheValues } from "../../data/kv/cache-values.ts";
import type { BaseServices } from "../../data/store/services.ts";
import type { Lifecycle } from "../../feature-kit/feature.ts";
import type { Pipeline } from "../../pipeline/middleware/pipeline.ts";
import { namedPaths } from "../../pipeline/routing/route-table.ts";
import type { ValidationServices } from "../../pipeline/validation/services.ts";
import type { HostMethods } from "../../sandbox/call.ts";
import type { Sandbox } from "../../sandbox/sandbox.ts";
import { cache } from "./middleware/cache.ts";
import { compress } from "./middleware/compress.ts";
import { cors } from "./middleware/cors.ts";
import { csrf } from "./middleware/csrf.ts";
import { requestId } from "./middleware/request-id.ts";
import { securityHeaders } from "./middleware/security-headers.ts";
import { session } from "./middleware/session.ts";
import type { Web } from "./web.ts";

interface Parts {
  readonly sandbox: Sandbox;
  readonly pipeline: Pipeline;
  readonly web: Web;
}

export function bind(services: BaseServices & ValidationServices, { sandbox, pipeline, web }: Parts): Lifecycle {
  const { store, validations } = services;
  const { config } = services.settings;
  sandbox.share("paths", namedPaths(config));
  const links: HostMethods<"links"> = {
    // Both have the base path.
    "links.absolute": ([path]) => appUrl(services.settings) + asString(path, "path").slice(basePathOf(config).length),
  };
  sandbox.provide(links);
  pipeline.define({
    requestId,
    cors,
    securityHeaders,
    compress,
    session: session(web.keys),
    csrf: csrf(web.keys),
    cache: cache(cacheValues(config.cache, store.values), config, validations),
  });
  return { stop: (deadline) => web.openStreams.endBy(deadline) };
}
