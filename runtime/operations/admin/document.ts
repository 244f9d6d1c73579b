import { packageVersion } from "../../base/config/package.ts";
import type { Config } from "../../base/config/types.generated.ts";
import type { Endpoint } from "../../feature-kit/admin.ts";
import { Library } from "../../pipeline/validation/library.ts";
import { serversOf } from "../../web/openapi/app-document.ts";
import { Components } from "../../web/openapi/components.ts";
import {
  describeStatus,
  ERROR_REFERENCE,
  errorResponse,
  parametersOf,
  templateOf,
} from "../../web/openapi/operation.ts";

/** OpenAPI 3.1 for the admin API, from the same table that is served. */
export function adminDocument(endpoints: readonly Endpoint[], config: Config): object {
  const components = new Components(new Library({}));
  const json = (schema: object): object => ({ content: { "application/json": { schema } } });
  const paths: Record<string, object> = {};
  for (const endpoint of endpoints) {
    const { method, summary, body, answer, type = "application/json", status = 200, open } = endpoint;
    const path = config.admin.path + templateOf(endpoint.path);
    const operation = {
      summary,
      parameters: parametersOf(endpoint, components),
      requestBody: body && json(components.schema(body)),
      responses: {
        [status]: { description: describeStatus(status), content: { [type.replace(/;.*/, "")]: { schema: answer } } },
        default: ERROR_REFERENCE,
      },
      security: open ? [] : [{ token: [] }],
    };
    paths[path] = { ...paths[path], [method.toLowerCase()]: operation };
  }
  return {
    openapi: "3.1.0",
    info: { title: "appyml admin API", version: packageVersion },
    ...serversOf(config),
    paths,
    components: {
      schemas: components.schemas,
      responses: { Error: errorResponse("problem") },
      securitySchemes: { token: { type: "http", scheme: "bearer" } },
    },
  };
}
