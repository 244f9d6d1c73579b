import { posix } from "node:path";

/**
 * The groups of runtime/, and the folders of each, from the top down. A folder may import only those that come after
 * it, so no two depend on each other. A group with no list is one folder.
 */
const GROUPS: Readonly<Record<string, readonly string[]>> = {
  testing: [],
  supervisor: [],
  tooling: ["plan", "scaffold", "dev"],
  // The files of runtime/ itself, which put an app together.
  ".": [],
  operations: ["backup", "dashboard", "admin", "monitoring"],
  outbox: [],
  realtime: ["live", "channels"],
  durable: ["mail", "schedules", "workflows", "jobs"],
  web: ["openapi", "oauth", "webhooks", "http", "formats", "views", "locales", "files", "auth"],
  pipeline: ["middleware", "routing", "typegen", "validation"],
  data: ["settings", "kv", "store", "database"],
  // The types and helpers with which a feature declares itself.
  "feature-kit": [],
  sandbox: [],
  base: ["expressions", "json", "logging", "errors", "roles.ts", "config"],
};

const PARTS = [
  "scripts",
  "cli",
  ...Object.entries(GROUPS).flatMap(([group, folders]) =>
    (folders.length > 0 ? folders : [""]).map((folder) => posix.join("runtime", group, folder)),
  ),
];

/** Tables that name the features' types, and that any part may import. */
const TABLES = ["runtime/host-methods.ts"];

const IMPORT = /(?:\bfrom|\bimport\(?)\s*"(\.\.?\/[^"]+)"/g;

type Graph = ReadonlyMap<string, readonly string[]>;

function partOf(file: string): string {
  const [top = "", group = "", folder = ""] = file.split("/");
  if (top !== "runtime" || folder === "") return top;
  return GROUPS[group]?.length ? posix.join(top, group, folder) : posix.join(top, group);
}

/** These are joined into the one module `runtime:app`, and have no code. */
const isHandlerApi = (file: string): boolean => file.endsWith("/api.ts");

function misdirected(file: string, imported: readonly string[]): string[] {
  const rank = PARTS.indexOf(partOf(file));
  if (rank === -1) return [`${file}: give ${partOf(file)} its place in scripts/import-rules.ts`];
  const upward = isHandlerApi(file)
    ? []
    : imported.filter((other) => !TABLES.includes(other) && PARTS.indexOf(partOf(other)) < rank);
  return upward.map((other) => `${file} imports ${other}, but ${partOf(other)} is above ${partOf(file)}`);
}

function cyclesIn(graph: Graph): string[] {
  const cycles = [] as string[];
  const cleared = new Set<string>();
  const visit = (file: string, trail: readonly string[]): void => {
    if (cleared.has(file)) return;
    if (trail.includes(file)) cycles.push(`a cycle: ${[...trail.slice(trail.indexOf(file)), file].join(" → ")}`);
    else {
      for (const next of graph.get(file) ?? []) visit(next, [...trail, file]);
      cleared.add(file);
    }
  };
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

/** `sources` are by their paths from the project's root. Imports of types count as any other. */
export function importProblems(sources: Readonly<Record<string, string>>): string[] {
  const importsOf = (file: string, text: string): string[] =>
    [...text.matchAll(IMPORT)]
      .map(([, path = ""]) => posix.join(posix.dirname(file), path))
      .filter((other) => other in sources);
  const graph: Graph = new Map(Object.entries(sources).map(([file, text]) => [file, importsOf(file, text)]));
  return [...[...graph].flatMap(([file, imported]) => misdirected(file, imported)), ...cyclesIn(graph)];
}
