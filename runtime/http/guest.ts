import { fillPath } from "../routing/path-pattern.ts";
import { sharedData } from "../sandbox/guest/link.ts";

const namedPaths = sharedData<Record<string, string>>("paths");

export const httpCapability = {
  path(name: string, params?: Record<string, unknown>): string {
    const pattern = Object.hasOwn(namedPaths(), name) ? namedPaths()[name] : undefined;
    if (pattern === undefined) throw new TypeError(`No route is named "${name}"`);
    return fillPath(pattern, params);
  },
};
