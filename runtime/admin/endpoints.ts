import { ServiceUnavailable } from "../errors/errors.ts";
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
  ...jobEndpoints,
  ...errorEndpoints,
  ...runEndpoints,
];
