import { statSync } from "node:fs";
import { resolve, sep } from "node:path";
import type { Inspection } from "../../base/config/inspection.ts";
import { isEveryHost } from "../../pipeline/routing/origins.ts";
import { outlineOf } from "../../pipeline/routing/path-pattern.ts";
import { routeTable } from "../../pipeline/routing/route-table.ts";
import { BUILT_IN_TYPES } from "../formats/offers.ts";
import { readTranslations } from "../locales/read.ts";
import type { Translations } from "../locales/translate.ts";
import { checkViews } from "../views/check.ts";
import type { ViewSources } from "../views/sources.ts";
import { warnOfOpenFiles } from "./static-warnings.ts";
import { type Certificate, readCertificate } from "./tls.ts";

/** What the web layer reads from the app's folder. */
export interface WebFiles {
  readonly views: ViewSources;
  readonly translations: Translations;
  readonly certificate: Certificate | undefined;
}

function checkStatic(inspection: Inspection): void {
  const { root, config } = inspection.settings;
  for (const [prefix, { path = "" } = {}] of Object.entries(config.static)) {
    const folder = resolve(root, path);
    const twin = routeTable(config.routes).find(({ key }) => outlineOf(key) === `GET ${prefix}/*`);
    const report = (message: string, fix: string): void => inspection.report(["static", prefix], message, fix);
    if (twin) report(`${prefix} clashes with the route ${twin.key}`, "Move one of the two.");
    else if (`${root}${sep}`.startsWith(folder.endsWith(sep) ? folder : folder + sep)) {
      report("this would serve app.yml, the handlers and the data", "Keep public files in a folder of their own.");
    } else if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
      report(`the folder ${path} does not exist`, "Create it. Paths start at the folder of app.yml.");
    }
  }
}

function checkFormats(inspection: Inspection): void {
  const { formats, routes } = inspection.settings.config;
  for (const [name, format] of Object.entries(formats)) {
    const at = ["formats", name];
    if (Object.hasOwn(BUILT_IN_TYPES, name))
      inspection.report(at, `${name} is a built-in format`, "Choose another name.", "key");
    const isOffered = routeTable(routes).some((route) => route.formats?.includes(name));
    if (format?.serialize || (format?.parse && !isOffered)) continue;
    inspection.reportMissing(
      [...at, "serialize"],
      `the format ${name} has no serialize`,
      "Add a handler that turns data into text.",
    );
  }
  for (const route of routeTable(routes)) {
    const key = route.view ? "view" : route.invalidView && "invalidView";
    if (!key || !route.formats || route.formats.includes("html")) continue;
    inspection.report(
      [...route.at, key],
      `${route.key} has a view, but html is not among its formats`,
      "Add html to formats.",
    );
  }
}

function checkOrigins(inspection: Inspection): void {
  for (const [name, declared] of Object.entries(inspection.settings.config.middleware)) {
    if (!declared || !("origins" in declared) || !declared.origins?.some(isEveryHost)) continue;
    const at = ["middleware", name];
    if (declared.type === "csrf")
      inspection.warn(
        [...at, "origins"],
        "every site is trusted, so only the token guards these routes",
        "List the origins by name.",
      );
    else if (declared.type === "cors" && declared.credentials)
      inspection.report(
        [...at, "credentials"],
        "browsers do not send credentials to an origin of *",
        "List the origins by name.",
      );
  }
}

export function checkWeb(inspection: Inspection): WebFiles {
  checkStatic(inspection);
  warnOfOpenFiles(inspection);
  checkFormats(inspection);
  checkOrigins(inspection);
  return {
    views: checkViews(inspection),
    translations: readTranslations(inspection),
    certificate: readCertificate(inspection),
  };
}
