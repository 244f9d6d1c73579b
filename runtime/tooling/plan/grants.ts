// Handlers that may do more than before.
import { APP_GRANTS } from "../../base/config/types.generated.ts";
import type { OutlinedConfig } from "../../outline.ts";
import { outlineOf } from "../../pipeline/routing/path-pattern.ts";
import { routeTable } from "../../pipeline/routing/route-table.ts";
import { SandboxPolicy } from "../../sandbox/policy.ts";
import type { Note } from "./report.ts";

type Granted = boolean | string | readonly string[] | undefined;

/** `*` is for public addresses only, so it covers no host that is granted by name. */
function isHostCovered(host: string, granted: readonly string[]): boolean {
  const name = host.toLowerCase();
  return granted.some(
    (one) => one.toLowerCase() === name || (one.startsWith("*.") && name.endsWith(one.slice(1).toLowerCase())),
  );
}

/** How a grant has grown, if it has. */
function growthOf(grant: string, before: Granted, after: Granted): string | undefined {
  if (!after || before === true || before === "write" || before === after) return undefined;
  if (typeof after !== "object") return `${grant}: ${after}`;
  const former = typeof before === "object" ? before : [];
  const added = after.filter((name) => !(grant === "fetch" ? isHostCovered(name, former) : former.includes(name)));
  return added.length > 0 ? `${grant}: [${added.join(", ")}]` : undefined;
}

function compare(subject: string, before: SandboxPolicy, after: SandboxPolicy, note: Note): void {
  const lead = before.name === after.name ? "It" : `It moves from the sandbox ${before.name} to ${after.name}, which`;
  if (after.engine === "node" && before.engine !== "node") {
    const message = `${lead} runs with engine: node, where the network and the disk are not confined.`;
    note("check", subject, message, "Keep only the handlers that need Node in it.");
  }
  // Without a list, Node's own fetch reaches any host.
  const fetchOf = ({ engine, allow }: SandboxPolicy): Granted =>
    allow.fetch ?? (engine === "node" && before.engine === "node");
  const grown = [
    ...APP_GRANTS.map((grant) => growthOf(grant, before.granted(grant), after.granted(grant))),
    growthOf("fetch", fetchOf(before), fetchOf(after)),
    growthOf("env", before.allow.env, after.allow.env),
    growthOf("mail", before.allow.mail, after.allow.mail),
  ].filter(Boolean);
  if (grown.length > 0)
    note("check", subject, `${lead} is granted more: ${grown.join("; ")}.`, "See that its handlers need it.");
}

/** The sandbox of all that has one, by a key that outlasts a change of parameters' names. */
function placementsOf(config: OutlinedConfig): Map<string, { subject: string; sandbox: string }> {
  const placements = new Map<string, { subject: string; sandbox: string }>();
  const place = (subject: string, sandbox = "default"): unknown =>
    placements.set(outlineOf(subject), { subject, sandbox });
  for (const { key, sandbox } of routeTable(config.routes)) place(key, sandbox);
  for (const [name, { sandbox }] of Object.entries(config.jobs))
    place(`job ${name}`, sandbox ?? config.jobDefaults.sandbox);
  for (const [workflow, { steps }] of Object.entries(config.workflows)) {
    for (const [name, { handler, sandbox }] of Object.entries(steps))
      if (handler) place(`step ${workflow}.${name}`, sandbox ?? config.jobDefaults.sandbox);
  }
  const { channels: channel, components: component, middleware, oauth, formats: format } = config;
  for (const [noun, entries] of Object.entries({ channel, component, middleware, oauth, format })) {
    for (const [name, entry] of Object.entries<{ sandbox?: string }>(entries as never))
      place(`${noun} ${name}`, entry.sandbox);
  }
  return placements;
}

export function compareGrants(before: OutlinedConfig, after: OutlinedConfig, note: Note): void {
  const policies = (old: string, now: string): [SandboxPolicy, SandboxPolicy] => [
    new SandboxPolicy(old, before.sandboxes),
    new SandboxPolicy(now, after.sandboxes),
  ];
  for (const name of ["default", ...Object.keys(after.sandboxes).filter((one) => Object.hasOwn(before.sandboxes, one))])
    compare(`sandbox ${name}`, ...policies(name, name), note);
  const former = placementsOf(before);
  for (const [key, { subject, sandbox }] of placementsOf(after)) {
    const old = former.get(key)?.sandbox;
    if (old !== undefined && old !== sandbox) compare(subject, ...policies(old, sandbox), note);
  }
  for (const [name, { approval }] of Object.entries(after.jobs)) {
    if (!approval && Object.hasOwn(before.jobs, name) && before.jobs[name]?.approval)
      note(
        "check",
        `job ${name}`,
        "It no longer needs approval. Jobs that are held stay so.",
        "If that is not meant, put approval back.",
      );
  }
}
