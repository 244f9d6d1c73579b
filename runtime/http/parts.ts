import type { Logger } from "pino";
import type { Settings } from "../config/inspection.ts";
import type { Format } from "../formats/formats.ts";
import type { Translations } from "../locales/translate.ts";
import type { Onion } from "../middleware/onion.ts";
import type { RequestErrors } from "../monitoring/request-errors.ts";
import type { Traffic } from "../monitoring/traffic.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import type { Validations } from "../validation/validations.ts";
import type { Views } from "../views/views.ts";

/** What routes are made of. */
export interface WebParts extends Settings {
  readonly log: Logger;
  readonly sandbox: Sandbox;
  readonly validations: Validations;
  readonly onion: Onion;
  readonly views: Views;
  readonly formats: ReadonlyMap<string, Format>;
  readonly translations: Translations;
  readonly traffic: Traffic | undefined;
  readonly requestErrors: RequestErrors;
}
