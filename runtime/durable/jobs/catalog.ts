import { suggest } from "../../base/config/nearest.ts";
import type { Config, JobConfig } from "../../base/config/types.generated.ts";
import { milliseconds } from "../../base/config/units.ts";
import { Conflict } from "../../base/errors/errors.ts";
import { compileKey, type Expression } from "../../base/expressions/expressions.ts";
import { asStorable, UnknownName } from "../../base/json/arguments.ts";
import { digest, shortDigest } from "../../base/json/digest.ts";
import { newId } from "../../data/store/id.ts";
import type { JobSpec, NewJob } from "../../data/store/job-store.ts";
import { describeFields, requireChecked, requireValid } from "../../pipeline/validation/require-valid.ts";
import { standalone } from "../../pipeline/validation/standalone.ts";
import type { Validations, Validator } from "../../pipeline/validation/validations.ts";
import { type Envelope, packEnvelope } from "./payload.ts";
import { declaredJobs, type JobPolicy, policyOf, queueNames, throttleOf } from "./policy.ts";

/** How long an id of the caller's choosing makes a second job, or run, a duplicate. */
export const ID_WINDOW_MS = milliseconds("24h");

export interface JobOptions extends Envelope {
  readonly id?: string | undefined;
  readonly queue?: string | undefined;
  readonly priority?: number | undefined;
  readonly delay?: number | undefined;
  readonly at?: number | undefined;
  readonly expires?: number | undefined;
}

const OWN_SETTINGS = ["queue", "priority", "expires"] as const;

/** One declared job: how an input becomes something to store. */
export class JobKind {
  readonly policy: JobPolicy;
  /** Digests of what a stored job has from its declaration, by which a job from another app is told. */
  readonly policyDigest: string;
  readonly schemaDigest: string | undefined;
  readonly #expires: number | undefined;
  readonly #validator: Validator | undefined;
  readonly #uniqueKey: Expression<string> | undefined;
  readonly #debounceKey: Expression<string> | undefined;
  readonly #limitKey: Expression<string> | undefined;

  constructor(
    readonly name: string,
    readonly declared: JobConfig & { queue: string },
    validations: Validations,
    /** The app's. */
    private readonly queues: readonly string[],
  ) {
    const { input, unique, debounce, limit, queue, priority, approval, expires } = declared;
    this.policy = policyOf(declared);
    this.#expires = expires ? milliseconds(expires) : undefined;
    this.policyDigest = shortDigest([queue, priority, approval, expires, limit, debounce, this.policy.keepDead]);
    this.schemaDigest = input ? shortDigest(standalone(input, validations.library)) : undefined;
    this.#validator = input ? validations.get(input) : undefined;
    this.#uniqueKey = unique && (unique.key ? compileKey(unique.key) : (scope) => digest(scope.input));
    this.#debounceKey = debounce && compileKey(debounce.key ?? "all");
    // So that the run for an older input cannot end after that for a newer one.
    this.#limitKey = limit ? compileKey(limit.key ?? "all") : this.#debounceKey;
  }

  /** Fills in defaults and drops nothing: a job's input arrives as it was sent. Checks run in the job's sandbox. */
  check(input: unknown, path = ""): Promise<void> | void {
    return requireChecked(this.#validator, input, this.declared, path);
  }

  /** Where nothing can be awaited: the schema alone, without any `check`. */
  requireShape(input: unknown, path = ""): void {
    requireValid(this.#validator, input, path);
  }

  /** For a stored input: fills in the defaults, and says what no longer fits. */
  refit(input: unknown): string | undefined {
    const errors = this.#validator?.check(input);
    return errors && describeFields(errors);
  }

  limitFor(input: unknown): JobSpec["limit"] {
    return this.#limitKey && this.#limitUnder(this.#limitKey({ input }));
  }

  /** A stored job's spec, as this declaration would have made it. A job of release 0.1.0 does not say what is its own. */
  revise(spec: JobSpec, input: string): JobSpec {
    const { declared } = this;
    const own = spec.policy === undefined ? OWN_SETTINGS : spec.own;
    return {
      ...spec,
      queue: own?.includes("queue") ? spec.queue : declared.queue,
      priority: own?.includes("priority") ? spec.priority : (declared.priority ?? 0),
      expires: own?.includes("expires") ? spec.expires : this.#expires,
      keep: this.policy.keepDead,
      held: spec.held ?? (declared.approval || undefined),
      limit: this.#limitKey && this.#limitForStored(JSON.parse(input)),
      policy: this.policyDigest,
      own,
    };
  }

  /** Jobs that lack what the key needs share one limit, rather than have none. */
  #limitForStored(input: unknown): JobSpec["limit"] {
    this.refit(input);
    try {
      return this.limitFor(input);
    } catch {
      return this.#limitUnder("");
    }
  }

  #limitUnder(key: string): JobSpec["limit"] {
    const { concurrency, throttle, ordered } = this.declared.limit ?? { concurrency: 1 };
    return {
      key: `${this.name}:${key}`,
      concurrency: ordered ? 1 : concurrency,
      throttle: throttleOf(throttle),
      ordered: ordered || undefined,
    };
  }

  #debounceFor(input: unknown): JobSpec["debounce"] {
    const { max } = this.declared.debounce ?? {};
    return (
      this.#debounceKey && {
        key: `${this.name}:${this.#debounceKey({ input })}`,
        max: max ? milliseconds(max) : undefined,
      }
    );
  }

  #requireQueue(queue: string): void {
    const { name, declared, queues } = this;
    if (!queues.includes(queue))
      throw new UnknownName(
        `There is no queue named "${queue}". ${suggest(queue, [...queues], "Declare it under queues")}`,
      );
    if (declared.limit?.ordered && queue !== declared.queue)
      throw new Conflict(`${name} is ordered, so it cannot be put in another queue`);
  }

  /** The inputs must be valid. */
  prepare(inputs: readonly unknown[], options: JobOptions): NewJob[] {
    const { name, declared } = this;
    const { id, at, retries, scheduledFor, requestId, traceparent } = options;
    if (options.queue !== undefined) this.#requireQueue(options.queue);
    const delay = options.delay || (declared.debounce && milliseconds(declared.debounce.wait));
    const envelope = packEnvelope({ requestId, traceparent, retries, scheduledFor });
    const own = OWN_SETTINGS.filter((setting) => options[setting] !== undefined);
    const shared: JobSpec = {
      name,
      queue: options.queue ?? declared.queue,
      priority: options.priority ?? declared.priority ?? 0,
      keep: this.policy.keepDead,
      held: declared.approval || undefined,
      delay: delay || undefined,
      at,
      expires: options.expires ?? this.#expires,
      remember: id === undefined ? undefined : ID_WINDOW_MS,
      policy: this.policyDigest,
      schema: this.schemaDigest,
      own: own.length > 0 ? own : undefined,
    };
    const ttl = declared.unique?.for ? milliseconds(declared.unique.for) : undefined;
    return inputs.map((input) => {
      const unique = this.#uniqueKey && { key: `${name}:${this.#uniqueKey({ input })}`, ttl };
      const limit = this.limitFor(input);
      const payload = envelope + asStorable(input, "A job's input");
      return {
        id: id ?? newId(),
        spec: unique || limit ? { ...shared, unique, limit, debounce: this.#debounceFor(input) } : shared,
        payload,
      };
    });
  }
}

export class Catalog {
  readonly kinds: ReadonlyMap<string, JobKind>;

  constructor(config: Config, validations: Validations) {
    this.kinds = new Map(
      [...declaredJobs(config)].map(([name, job]) => [name, new JobKind(name, job, validations, queueNames(config))]),
    );
  }

  get(name: string): JobKind {
    const kind = this.kinds.get(name);
    if (kind) return kind;
    throw new UnknownName(
      `There is no job named "${name}". ${suggest(name, [...this.kinds.keys()], "Declare it under jobs")}`,
    );
  }
}
