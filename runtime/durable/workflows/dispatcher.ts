// Turns a decision's commands into jobs. A step is a job, and so is every message from one run to another.

import { randomUUID } from "node:crypto";
import type { Config, StepConfig } from "../../base/config/types.generated.ts";
import { type Origin, originOf } from "../../base/logging/origin.ts";
import type { JobSpec, NewJob, StoreAction } from "../../data/store/job-store.ts";
import type { Catalog } from "../jobs/catalog.ts";
import { type Envelope, packEnvelope } from "../jobs/payload.ts";
import { policyOf } from "../jobs/policy.ts";
import { NO_POLICY } from "../jobs/rollout.ts";
import type { Decision } from "./decision.ts";
import type { Command, IncomingEvent, Parent } from "./run.ts";

/** Timers and messages have a queue of their own, so that no paused or busy queue holds them up. */
export const MESSAGE_QUEUE = "workflow:messages";
export const MESSAGE_JOB = "workflow:message";

export type StepWork = Pick<StepConfig, "handler" | "job" | "sandbox" | "timeout" | "retries" | "backoff" | "use">;

export interface StepEnvelope extends Envelope {
  readonly run: string;
  readonly workflow: string;
  readonly step: string;
  readonly index?: number | undefined;
  readonly work: StepWork;
  /** For a compensation: the JSON of the output that it undoes. */
  readonly undoes?: string | undefined;
  /** With `repeat`: which round it is, and the JSON of the last one's output. */
  readonly round?: number | undefined;
  readonly previous?: string | undefined;
}

interface EventMessage extends Envelope {
  readonly run: string;
  /** The event, under the name that it is stored by. */
  readonly happening: IncomingEvent;
  readonly sentAt: number;
}

/** The job's input is the run's. */
interface StartMessage extends Envelope {
  readonly run: string;
  /** The name of the workflow. */
  readonly start: string;
  readonly parent?: Parent | undefined;
}

export type Message = EventMessage | StartMessage;

type CommandOf<Type extends Command["type"]> = Extract<Command, { type: Type }>;

/** For the job of a step that has a handler of its own, and so no declared job whose policy it follows. */
export const HANDLER_POLICY = "step";

const MIN_COMPENSATION_RETRIES = 3;

const timerId = (task: string): string => `${task}-timer`;

export function messageJob(id: string, message: Message, input = "null", delay?: number): NewJob {
  return {
    id,
    spec: { queue: MESSAGE_QUEUE, name: MESSAGE_JOB, priority: 0, keep: 0, delay },
    payload: packEnvelope(message) + input,
  };
}

function eventJob(id: string, run: string, event: IncomingEvent, sentAt: number, delay?: number): NewJob {
  return messageJob(id, { run, happening: event, sentAt }, "null", delay);
}

function timerJob({ run, now }: Decision, { task, delay }: CommandOf<"startTimer">): NewJob {
  return eventJob(timerId(task), run.id, { type: "timer", task }, now, delay);
}

function childJob({ run }: Decision, { task, workflow, input }: CommandOf<"startChild">): NewJob {
  const parent = { run: run.id, task, depth: (run.parent?.depth ?? 0) + 1 };
  return messageJob(task, { run: task, start: workflow, parent, ...originOf(run) }, input);
}

export class Dispatcher {
  readonly #specs = new Map<string, JobSpec>();

  constructor(
    private readonly config: Config,
    private readonly catalog: Catalog,
  ) {}

  /** `version` makes the ids of this change's messages unique. */
  jobsFor(decision: Decision, version: number): { add: NewJob[]; act: [StoreAction, string][] } {
    const { run, now } = decision;
    const add: NewJob[] = [];
    const act: [StoreAction, string][] = [];
    for (const [index, command] of decision.commands.entries()) {
      if (command.type === "cancelJob") act.push(["cancel", command.task]);
      else if (command.type === "cancelTimer") act.push(["cancel", timerId(command.task)]);
      else if (command.type === "abandonJob") act.push(["abandon", command.task]);
      else if (command.type === "enqueueHook") add.push(...this.#hookJobs(command, originOf(run)));
      else if (command.type === "sendMessage")
        add.push(eventJob(`${run.key}-${version}-${index}`, command.run, command.event, now));
      // A task can begin and end within one decision, as when its signal was already there.
      else if (!decision.task(command.task)) continue;
      else if (command.type === "enqueueStep") add.push(this.#stepJob(decision, command));
      else if (command.type === "startTimer") add.push(timerJob(decision, command));
      else if (command.type === "startChild") add.push(childJob(decision, command));
    }
    return { add, act };
  }

  #stepJob(decision: Decision, { task: id, input, output, previous }: CommandOf<"enqueueStep">): NewJob {
    const { id: run, workflow, requestId, traceparent } = decision.run;
    const { step = "", index } = decision.task(id) ?? {};
    const { handler, job, compensate, sandbox, timeout, retries, backoff, use, queue } =
      decision.step(step)[1].declared;
    const kind = job === undefined ? undefined : this.catalog.kinds.get(job);
    const work: StepWork =
      output === undefined
        ? { handler, job, sandbox, timeout, retries, backoff, use }
        : {
            handler: compensate,
            sandbox: sandbox ?? kind?.declared.sandbox,
            retries: Math.max(retries ?? 0, MIN_COMPENSATION_RETRIES),
            backoff,
            use,
            timeout: handler && timeout,
          };
    const round = previous === undefined ? undefined : (decision.step(step)[0].rounds ?? 0) + 1;
    const envelope: StepEnvelope = {
      run,
      workflow,
      step,
      index,
      work,
      undoes: output,
      round,
      previous,
      requestId,
      traceparent,
    };
    const spec = this.#spec(
      `${workflow}:${step}`,
      queue ?? kind?.declared.queue ?? this.config.jobDefaults.queue ?? "default",
    );
    const payload = packEnvelope(envelope) + input;
    if (job === undefined || output !== undefined) return { id, spec, payload };
    const own = queue === undefined ? undefined : (["queue"] as const);
    if (!kind) return { id, payload, spec: { ...spec, policy: NO_POLICY, own } };
    const { priority = 0, approval } = kind.declared;
    const held = (approval && !decision.run.ending) || undefined;
    const declared = { ...spec, priority, held, policy: kind.policyDigest, own };
    try {
      return { id, payload, spec: { ...declared, limit: kind.limitFor(JSON.parse(input)) } };
    } catch {
      // Its key cannot be worked out. The worker finds the same, and fails the step with the reason.
      return { id, payload, spec: declared };
    }
  }

  /** Jobs that share a spec are cheaper to add. The run keeps a step's result, so its job is never kept. */
  #spec(name: string, queue: string): JobSpec {
    const known = this.#specs.get(name);
    const { priority = 0 } = this.config.jobDefaults;
    const spec = known?.queue === queue ? known : { name, queue, priority, keep: 0, policy: HANDLER_POLICY };
    if (this.#specs.size < 10_000) this.#specs.set(name, spec);
    return spec;
  }

  #hookJobs({ job, event }: CommandOf<"enqueueHook">, origin: Origin): NewJob[] {
    try {
      const kind = this.catalog.get(job);
      const input = JSON.parse(JSON.stringify(event));
      kind.requireShape(input);
      return kind.prepare([input], origin);
    } catch {
      // The worker finds the same fault and makes a dead letter of it, which can be retried once the job is mended.
      const { queue = "default" } = this.catalog.kinds.get(job)?.declared ?? {};
      const spec = { name: job, queue, priority: 0, keep: policyOf({}).keepDead, policy: NO_POLICY };
      return [
        { id: randomUUID(), spec, payload: packEnvelope({ ...origin, unchecked: true }) + JSON.stringify(event) },
      ];
    }
  }
}
