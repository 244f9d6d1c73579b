import { posix } from "node:path";
import type { Path } from "../../base/config/tree.ts";
import type { Config } from "../../base/config/types.generated.ts";
import { routeTable } from "../routing/route-table.ts";
import { chainOf, type Selection } from "./names.ts";
import type { WorkKind } from "./work.ts";

export interface Level extends Selection {
  /** Where it is in the config. */
  readonly at: Path;
}

/** A declaration with the middleware that it gets, as `validate` sees it. */
export interface Use extends Level {
  readonly kind: WorkKind;
  /** A route's key, or the name of a job, channel or step. */
  readonly name: string;
  /** For a message: `GET /users`, or `the job "mail"`. */
  readonly title: string;
  readonly enclosing?: readonly Level[] | undefined;
  readonly chain: readonly string[];
  /** The methods and path patterns of the requests that reach it. */
  readonly methods: readonly string[];
  readonly paths: readonly string[];
}

type Declared = Pick<Config, "routes" | "static" | "channels" | "jobs" | "workflows" | "use" | "middleware" | "stacks">;
type Unchained = Omit<Use, "chain">;

const READS = ["GET", "HEAD"];
const QUEUED = { methods: [], paths: [] };

function requestUses({ routes, static: folders }: Declared): Unchained[] {
  const declared = routeTable(routes).map(({ key, method, path, at, use, skip, enclosing }): Unchained => {
    const methods = method === "GET" ? READS : [method];
    return { kind: "route", name: key, title: key, at, use, skip, enclosing, methods, paths: [path] };
  });
  const served = Object.entries(folders).map(([prefix, folder]): Unchained => {
    const paths = [posix.join(prefix, "*"), prefix];
    const title = `the static folder ${prefix}`;
    return { kind: "route", name: prefix, title, at: ["static", prefix], use: folder?.use, methods: READS, paths };
  });
  return [...declared, ...served];
}

function channelUses({ channels }: Declared): Unchained[] {
  return Object.entries(channels).map(([name, { path, cable, use, skip }]) => {
    const paths = [...(path === undefined ? [] : [path]), ...(cable ? ["/cable"] : [])];
    const title = `the channel "${name}"`;
    return { kind: "channel", name, title, at: ["channels", name], use, skip, methods: ["GET"], paths };
  });
}

function jobUses({ jobs }: Declared): Unchained[] {
  return Object.entries(jobs).map(([name, { use, skip }]) => {
    return { kind: "job", name, title: `the job "${name}"`, at: ["jobs", name], use, skip, ...QUEUED };
  });
}

function stepUses({ workflows }: Declared): Unchained[] {
  return Object.entries(workflows).flatMap(([workflow, { steps, ...shared }]) => {
    const enclosing = [{ use: shared.use, skip: shared.skip, at: ["workflows", workflow] }];
    return Object.entries(steps).map(([step, { use, skip }]): Unchained => {
      const name = `${workflow}.${step}`;
      const at = ["workflows", workflow, "steps", step];
      return { kind: "step", name, title: `the step "${name}"`, at, use, skip, enclosing, ...QUEUED };
    });
  });
}

export function usesOf(config: Declared): Use[] {
  const { http, channels, jobs, workflows } = config.use;
  const global = { route: http, channel: channels, job: jobs, step: workflows };
  return [...requestUses(config), ...channelUses(config), ...jobUses(config), ...stepUses(config)].map((use) => ({
    ...use,
    chain: chainOf(global[use.kind], use, config),
  }));
}
