import { ServiceUnavailable } from "../errors/errors.ts";
import { adminDocument } from "../openapi/admin-document.ts";
import { appDocument } from "../openapi/app-document.ts";
import type { Endpoint } from "./endpoint.ts";
import { errorEndpoints } from "./error-endpoints.ts";
import { jobEndpoints } from "./job-endpoints.ts";
import { runEndpoints } from "./run-endpoints.ts";

export const endpoints: readonly Endpoint[] = [
  {
    method: "GET",
    path: "/health/check",
    summary: "Answers while the process serves",
    open: true,
    run: () => ({ status: "OK" }),
  },
  {
    method: "GET",
    path: "/health/ready",
    summary: "Answers 200 if the app can do its work, and 503 if not",
    async run({ store }) {
      await store.now().catch(() => {
        throw new ServiceUnavailable("Not ready: the store cannot be reached", { code: "store_unavailable" });
      });
      return { status: "OK", checks: { store: "OK" } };
    },
  },
  {
    method: "GET",
    path: "/openapi.json",
    summary: "Describes the app's routes in OpenAPI 3.1",
    run: ({ settings }) => appDocument(settings),
  },
  {
    method: "GET",
    path: "/admin-openapi.json",
    summary: "Describes this API in OpenAPI 3.1",
    run: ({ settings }) => adminDocument(endpoints, settings.config.admin),
  },
  ...jobEndpoints,
  ...errorEndpoints,
  ...runEndpoints,
];
