import { fileURLToPath } from "node:url";
import { Findings } from "./base/config/findings.ts";
import type { Inspection, Settings } from "./base/config/inspection.ts";
import { type LoadOptions, loadConfig } from "./base/config/load.ts";
import { requireBundler } from "./base/config/native.ts";
import { type Problem, sortProblems } from "./base/config/problem.ts";
import { type Migration, readMigrations } from "./data/database/migration-files.ts";
import { features } from "./features.ts";
import * as helpers from "./handler-api.ts";
import { type Outline, outlineOf } from "./outline.ts";
import { bundleGuest, nodeEnvOf } from "./sandbox/bundle.ts";
import { checkHandlers, type ExtraHandler, grantedVariables } from "./sandbox/check.ts";
import { warnOfRegainedGrants } from "./sandbox/grant-warnings.ts";
import type { Program } from "./sandbox/sandbox.ts";
import { checkWeb, type WebFiles } from "./web/http/check-web.ts";

/** An app that has passed every check, as plain data. A process that is started from it reads no source file. */
export interface CheckedApp extends Settings {
  readonly program: Program;
  readonly migrations: readonly Migration[];
  readonly web: WebFiles;
  readonly warnings: readonly Problem[];
  readonly outline: Outline;
  /** Set by `runtime dev`. An open page that came from another revision reloads itself. */
  readonly revision?: string;
}

export class InvalidApp extends Error {
  readonly problems: readonly Problem[];
  readonly warnings: readonly Problem[];

  constructor(problems: readonly Problem[], warnings: readonly Problem[] = []) {
    super("The app has problems");
    this.problems = sortProblems(problems);
    this.warnings = sortProblems(warnings);
  }
}

/** Reads the config. Its problems are in the findings, unless it is too broken to go on with. */
export function inspect(options: LoadOptions): Inspection {
  const findings = new Findings();
  const inspection = loadConfig(options, findings);
  if (!inspection) throw new InvalidApp(findings.problems);
  for (const feature of features) feature.check?.(inspection);
  warnOfRegainedGrants(inspection);
  return inspection;
}

function requireSound<T>({ findings }: Inspection, result: T): T {
  if (findings.problems.length > 0) throw new InvalidApp(findings.problems, findings.warnings);
  return result;
}

/** Checks the config but not the handlers, for commands that must work before those are written. */
export function checkConfig(options: LoadOptions): Inspection {
  const inspection = inspect(options);
  return requireSound(inspection, inspection);
}

/** The same for every app, so a reload does not make it again. */
let guestCode: Promise<string> | undefined;

/** Checks everything, and throws an `InvalidApp` with every problem found. */
export async function checkApp(options: LoadOptions): Promise<CheckedApp> {
  return checkInspected(inspect(options));
}

interface Purpose {
  readonly extra?: ExtraHandler;
  /** The app will not be started, which saves bundling a package again for each module that imports it. */
  readonly isOnlyChecked?: boolean;
}

/** The rest of `checkApp`, for a caller that has a use for the config even if a handler is broken. */
export async function checkInspected(
  inspection: Inspection,
  { extra, isOnlyChecked = false }: Purpose = {},
): Promise<CheckedApp> {
  await requireBundler();
  guestCode ??= bundleGuest(fileURLToPath(new URL("guest", import.meta.url)));
  const migrations = readMigrations(inspection);
  const { root, production } = inspection.settings;
  const request = { root, production, helpers: Object.keys(helpers), isOnlyChecked };
  const [bundles, code] = await Promise.all([
    checkHandlers(
      inspection,
      request,
      features.flatMap((feature) => feature.exports?.(inspection) ?? []),
      extra,
    ),
    guestCode,
  ]);
  const guest = { code, root, env: grantedVariables(inspection), nodeEnv: nodeEnvOf(request) };
  const program = { bundles, request, guest };
  const web = checkWeb(inspection);
  const warnings = sortProblems(inspection.findings.warnings);
  const outline = outlineOf(inspection, Object.values({ ...bundles.node, ...bundles.isolate }));
  return requireSound(inspection, { ...inspection.settings, program, migrations, web, warnings, outline });
}
