// The entry of the code that runs inside every isolate: where the guest sides of the features are put together.

import { databaseGuest } from "./data/database/guest.ts";
import { kvGuest } from "./data/kv/guest.ts";
import { settingsGuest } from "./data/settings/guest.ts";
import { jobsGuest } from "./durable/jobs/guest.ts";
import { mailGuest } from "./durable/mail/guest.ts";
import { schedulesGuest } from "./durable/schedules/guest.ts";
import { workflowsGuest } from "./durable/workflows/guest.ts";
import * as helpers from "./handler-api.ts";
import { middlewareGuest } from "./pipeline/middleware/guest.ts";
import { validationGuest } from "./pipeline/validation/guest.ts";
import { channelsGuest } from "./realtime/channels/guest.ts";
import { liveGuest } from "./realtime/live/guest.ts";
import { createPump } from "./sandbox/guest/pump.ts";
import { authGuest } from "./web/auth/guest.ts";
import { filesGuest } from "./web/files/guest.ts";
import { httpGuest } from "./web/http/guest.ts";
import { viewsGuest } from "./web/views/guest.ts";

const features = [
  validationGuest,
  kvGuest,
  settingsGuest,
  middlewareGuest,
  httpGuest,
  viewsGuest,
  filesGuest,
  authGuest,
  jobsGuest,
  schedulesGuest,
  workflowsGuest,
  mailGuest,
  channelsGuest,
  liveGuest,
];

// The database is handed the others, for what they add to `tx`.
export const pump: (batch: string, bytes?: Uint8Array[]) => void = createPump({
  helpers,
  features: [databaseGuest(features), ...features],
});
