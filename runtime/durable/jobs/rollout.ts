import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import type { Config } from "../../base/config/types.generated.ts";
import type { Deployments } from "../../data/store/deployments.ts";
import type { AttemptOutcome, JobSpec } from "../../data/store/job-store.ts";
import type { Catalog, JobKind } from "./catalog.ts";
import { queueNames } from "./policy.ts";

const WAIT_MS = 500;
/** For a job that follows its declaration, but was not made from one. */
export const NO_POLICY = "";

/** Spread out, so that the processes which can run the job get their turn at it. */
export const waitingDelay = (): number => Math.round(WAIT_MS * (0.5 + Math.random()));

export function declareJobs(deployments: Deployments, catalog: Catalog, config: Config): void {
  for (const queue of queueNames(config)) deployments.declare(`queue:${queue}`);
  for (const { name, policyDigest, schemaDigest } of catalog.kinds.values()) {
    deployments.declare(`job:${name}`, policyDigest);
    deployments.declare(`job-input:${name}`, schemaDigest);
  }
}

/** What the store acts on, as it is stored. */
const effectOf = ({ queue, priority, expires, keep, held, limit }: JobSpec): unknown =>
  JSON.parse(JSON.stringify({ queue, priority, expires, keep, held, limit }));

export const isRevised = (before: JobSpec, after: JobSpec): boolean =>
  !isDeepStrictEqual(effectOf(before), effectOf(after));

/** What a worker does with a job that another app has enqueued, an older or a newer one. */
export class Rollout {
  readonly #reported = new Set<string>();

  constructor(
    readonly deployments: Deployments,
    private readonly log: Logger,
  ) {}

  /** For a job that needs a name which this process lacks. Gives nothing once the job has waited long enough. */
  waitFor(name: string): AttemptOutcome | undefined {
    if (!this.deployments.isAwaited(name)) return undefined;
    const what = name.replace(/^([\w-]+):(.*)$/s, 'the $1 "$2"');
    if (this.deployments.isDeclared(name, "worker"))
      this.#once("info", `work that needs ${what} is left to another worker`);
    else {
      const end = "It fails when no process has declared that for server.deployGrace.";
      this.#once("warn", `work is waiting for a worker that declares ${what}. ${end}`);
    }
    return { type: "declined", delay: waitingDelay() };
  }

  /** Whether an input that this process refuses may suit a newer app's declaration. */
  maySuitNewer(kind: JobKind): boolean {
    return !this.deployments.isCurrent(`job-input:${kind.name}`);
  }

  isAbandoned(queue: string): boolean {
    const name = `queue:${queue}`;
    return !this.deployments.isOwn(name) && !this.deployments.isDeclared(name);
  }

  /** The job under the deployed policy, if that is this process's to apply. `input` is asked for only if it is needed. */
  revise(kind: JobKind, spec: JobSpec, input: () => string): JobSpec | undefined {
    const isStale = spec.policy !== kind.policyDigest;
    const hasQueue = spec.queue === kind.declared.queue || !this.isAbandoned(spec.queue);
    const isDue = isStale && this.deployments.isCurrent(`job:${kind.name}`);
    if (!isDue && hasQueue) return undefined;
    const revised = isDue
      ? kind.revise(spec, input())
      : { ...spec, policy: spec.policy === undefined ? undefined : NO_POLICY };
    return hasQueue ? revised : { ...revised, queue: kind.declared.queue };
  }

  #once(level: "info" | "warn", message: string): void {
    if (!this.#reported.has(message)) this.log[level](message);
    this.#reported.add(message);
  }
}
