import type { Settings } from "../runtime/base/config/inspection.ts";
import { ROLES, type Role } from "../runtime/base/roles.ts";
import { dialectOf } from "../runtime/data/database/driver.ts";
import { kindOfStore } from "../runtime/data/store/open.ts";
import { plural } from "../runtime/feature-kit/output.ts";
import { features } from "../runtime/features.ts";

/** No URL is shown, as one may hold a password. */
export function describeStorage({ config: { store, database }, env }: Settings): string {
  const engine = dialectOf(database.url) === "postgres" ? "PostgreSQL" : "SQLite";
  const stores = { embedded: `embedded in data/${env}`, redis: "Redis", postgres: "PostgreSQL" };
  return `store: ${stores[kindOfStore(store.url)]}, database: ${engine}`;
}

/** What this process serves or runs, which depends on its roles. */
export function describeBound({ config }: Settings, roles: readonly Role[]): string {
  const declared = features.flatMap(({ summary }) => summary?.(config) ?? []);
  const counts = ROLES.filter((role) => roles.includes(role))
    .flatMap((role) => declared.filter((kind) => kind.role === role))
    .flatMap(({ noun, entries }) => {
      const { length } = Object.keys(entries);
      return length > 0 ? plural(length, noun) : [];
    });
  return counts.join(", ") || "nothing";
}
