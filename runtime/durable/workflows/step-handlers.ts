import { LRUCache } from "lru-cache";
import type { Config } from "../../base/config/types.generated.ts";
import { milliseconds } from "../../base/config/units.ts";
import { NonRetryable } from "../../base/errors/errors.ts";
import { Json } from "../../base/json/json.ts";
import type { Deployments } from "../../data/store/deployments.ts";
import { declarationOf, isDeclared } from "../../pipeline/middleware/names.ts";
import type { Pipeline } from "../../pipeline/middleware/pipeline.ts";
import { parseReference } from "../../sandbox/reference.ts";
import type { Sandbox } from "../../sandbox/sandbox.ts";
import type { Catalog, JobKind } from "../jobs/catalog.ts";
import { type Perform, queuedEntryPoint, started } from "../jobs/job-work.ts";
import { type JobPolicy, policyOf, withDefaults } from "../jobs/policy.ts";
import type { Runner } from "../jobs/runner.ts";
import type { StepEnvelope } from "./dispatcher.ts";

export interface BoundStep {
  readonly perform: Perform;
  readonly policy: JobPolicy;
}

export interface StepParts {
  readonly config: Config;
  readonly catalog: Catalog;
  readonly runner: Runner;
  readonly sandbox: Sandbox;
  readonly pipeline: Pipeline;
  readonly deployments: Deployments;
}

/** The step needs something that this process lacks, and that another may have. */
export class Undeclared extends NonRetryable {
  /** As `Deployments` has it. */
  readonly missing: string;

  constructor(kind: "job" | "middleware" | "sandbox" | "handler", name: string) {
    const what = kind === "handler" ? `the handler ${name}` : `the ${kind} "${name}"`;
    super(`The run began with ${what}, which is no longer declared. Restore it, then retry the run.`);
    this.missing = `${kind}:${name}`;
  }
}

/** Steps that wait for a handler come back often, and to look for its file takes the bundler. */
const LOOK_AGAIN_MS = 2000;

/** Binds a step to its handler and middleware, from what its run says of it rather than what app.yml now says. */
export class StepHandlers {
  readonly #bound = new LRUCache<string, BoundStep>({ max: 5000 });
  readonly #loading = new LRUCache<string, Promise<boolean>>({ max: 5000, ttl: LOOK_AGAIN_MS });

  constructor(private readonly parts: StepParts) {}

  async get(envelope: StepEnvelope, queue: string): Promise<BoundStep> {
    const key = JSON.stringify([envelope.workflow, envelope.step, queue, envelope.work, envelope.undoes === undefined]);
    const bound = this.#bound.get(key) ?? (await this.#bind(envelope, queue));
    this.#bound.set(key, bound);
    return bound;
  }

  async #bind({ workflow, step, work, undoes }: StepEnvelope, queue: string): Promise<BoundStep> {
    const { config, catalog, pipeline } = this.parts;
    const { use = [], ...own } = work;
    const kind = own.job === undefined ? undefined : catalog.kinds.get(own.job);
    if (own.job !== undefined && !kind) throw new Undeclared("job", own.job);
    const missing = use.find((name) => !isDeclared(name, config));
    if (missing !== undefined) throw new Undeclared("middleware", missing);

    const settings = withDefaults(own, kind?.declared ?? config.jobDefaults);
    const entryPoint = queuedEntryPoint("step", `${workflow}.${step}`, queue);
    // One that is only for the job, by its `when`, is left for the job's own chain.
    const applied = use.filter((name) => !declarationOf(name, config).when?.job);
    const core = kind
      ? this.#jobCore(kind, queue, settings.timeout, applied)
      : await this.#handlerCore(settings, entryPoint.lane, undoes !== undefined);
    return {
      perform: pipeline.wrap(use, entryPoint, core),
      policy: { ...policyOf(settings), keepCompleted: 0, keepDead: 0 },
    };
  }

  #jobCore(kind: JobKind, queue: string, timeout: string | undefined, applied: readonly string[]): Perform {
    const { runner } = this.parts;
    const perform = runner.withInputCheck(kind, runner.performer(kind, queue, timeout, applied));
    const { expires } = kind.declared;
    return async (work) => {
      if (expires && (work.waited ?? 0) > milliseconds(expires))
        throw new NonRetryable("The job expired before it could run");
      return perform(work);
    };
  }

  async #handlerCore(
    settings: StepEnvelope["work"],
    lane: string | undefined,
    isCompensation: boolean,
  ): Promise<Perform> {
    const { config, sandbox } = this.parts;
    const { handler: reference = "", sandbox: name = "default", timeout } = settings;
    // Falling back to the default sandbox could grant more than the step had.
    if (name !== "default" && !Object.hasOwn(config.sandboxes, name)) throw new Undeclared("sandbox", name);
    if (!(await this.#hasHandler(reference, name))) throw new Undeclared("handler", reference);
    const handler = sandbox.bind(reference, { sandbox: name, timeout, lane });
    // Middleware sees the step's own input either way, so that its keys work.
    if (isCompensation)
      return (work) => handler(new Json(`{"input":${work.input.text},"output":${work.undoes}}`), started(work));
    return (work) => handler(work.input, started(work));
  }

  /** One that app.yml no longer names is taken from its file, unless another live app does name it. */
  async #hasHandler(reference: string, sandboxName: string): Promise<boolean> {
    const { sandbox, deployments } = this.parts;
    const name = `handler:${reference}`;
    if (!deployments.isOwn(name) && deployments.isDeclared(name)) return false;
    const key = `${sandboxName} ${reference}`;
    const loading = this.#loading.get(key) ?? sandbox.load(reference, sandboxName);
    if (!this.#loading.has(key)) this.#loading.set(key, loading);
    return (await loading) && sandbox.exportsOf(reference).includes(parseReference(reference).exportName);
  }
}
