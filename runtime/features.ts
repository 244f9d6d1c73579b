import { checkAuth } from "./auth/check.ts";
import { channelExports, checkChannels } from "./channels/check.ts";
import { channelTypes } from "./channels/types.ts";
import type { Inspection } from "./config/inspection.ts";
import { checkExpressions } from "./expressions/check.ts";
import { checkRoutes } from "./http/check.ts";
import { routeTypes } from "./http/types.ts";
import { checkJobs } from "./jobs/check.ts";
import { jobTypes } from "./jobs/types.ts";
import { checkComponents, componentExports } from "./live/check.ts";
import { componentTypes } from "./live/types.ts";
import { checkMiddleware } from "./middleware/check.ts";
import { checkMonitoring } from "./monitoring/check.ts";
import type { NeededExport } from "./sandbox/check.ts";
import { checkSchedules } from "./schedules/check.ts";
import { checkStore } from "./store/check.ts";
import type { TypeSource } from "./typegen/generate.ts";
import { sandboxTypes } from "./typegen/sandbox-types.ts";
import { checkValidations } from "./validation/check.ts";
import { checkWorkflows } from "./workflows/check.ts";
import { workflowTypes } from "./workflows/types.ts";

/** What a feature adds to `validate` and `types`, neither of which starts anything. */
interface Feature extends TypeSource {
  readonly check?: (inspection: Inspection) => void;
  readonly exports?: (inspection: Inspection) => NeededExport[];
}

export const features: readonly Feature[] = [
  { api: ["errors/errors", "sandbox/api"], types: sandboxTypes },
  { api: ["validation/api"], check: checkValidations },
  { check: checkExpressions },
  { check: checkStore },
  { api: ["kv/api"] },
  { api: ["middleware/api"], check: checkMiddleware },
  { api: ["database/api", "database/sql"] },
  { api: ["http/api", "http/reply"], check: checkRoutes, types: routeTypes },
  { api: ["views/api", "files/api"] },
  { api: ["auth/api"], check: checkAuth },
  { api: ["jobs/api"], check: checkJobs, types: jobTypes },
  { api: ["schedules/api"], check: checkSchedules },
  { api: ["workflows/api"], check: checkWorkflows, types: workflowTypes },
  { api: ["channels/api"], check: checkChannels, exports: channelExports, types: channelTypes },
  { api: ["live/api"], check: checkComponents, exports: componentExports, types: componentTypes },
  { api: ["outbox/api"] },
  { api: ["monitoring/api"], check: checkMonitoring },
];
