import { posix } from "node:path";

/** From the top down. A part may import only those that come after it, so no two parts depend on each other. */
const PARTS = [
  ...["scripts", "cli"],
  // What runs an app, and what puts one together.
  ...["testing", "scaffold", "supervisor", "dev", "app.ts", "check.ts", "features.ts", "guest.ts", "handler-api.ts"],
  // Features that act on the app's services.
  ...["background.ts", "dashboard", "admin", "live", "outbox", "services.ts"],
  // Features.
  ...["monitoring", "openapi", "workflows", "schedules", "jobs", "channels", "http", "formats", "views", "locales"],
  ...["files", "auth", "kv", "middleware", "routing"],
  // What features are built on.
  ...[
    "typegen",
    "validation",
    "store",
    "database",
    "sandbox",
    "expressions",
    "logging",
    "errors",
    "roles.ts",
    "config",
  ],
];

const IMPORT = /(?:\bfrom|\bimport\(?)\s*"(\.\.?\/[^"]+)"/g;

type Graph = ReadonlyMap<string, readonly string[]>;

function partOf(file: string): string {
  const [top = "", inner = ""] = file.split("/");
  return top === "runtime" ? inner : top;
}

/** These are joined into the one module `runtime:app`, and have no code. */
const isHandlerApi = (file: string): boolean => file.endsWith("/api.ts");

function misdirected(file: string, imported: readonly string[]): string[] {
  const rank = PARTS.indexOf(partOf(file));
  if (rank === -1) return [`${file}: give ${partOf(file)} its place in scripts/import-rules.ts`];
  const upward = isHandlerApi(file) ? [] : imported.filter((other) => PARTS.indexOf(partOf(other)) < rank);
  return upward.map((other) => `${file} imports ${other}, but ${partOf(other)} is above ${partOf(file)}`);
}

function cyclesIn(graph: Graph): string[] {
  const [cycles, cleared] = [[] as string[], new Set<string>()];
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
