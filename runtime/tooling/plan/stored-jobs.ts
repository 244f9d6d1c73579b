import type { Bucket, StoredJob } from "../../data/store/job-store.ts";
import type { JobKind } from "../../durable/jobs/catalog.ts";
import { isInternal } from "../../durable/jobs/jobs.ts";
import { pagesOf } from "../../durable/jobs/listing.ts";
import { unpack } from "../../durable/jobs/payload.ts";
import { queueNames } from "../../durable/jobs/policy.ts";
import { isRevised } from "../../durable/jobs/rollout.ts";
import { MAIL_JOB } from "../../durable/mail/sender.ts";
import { MESSAGE_JOB, type Message, type StepEnvelope } from "../../durable/workflows/dispatcher.ts";
import { plural } from "../../feature-kit/output.ts";
import { misfitOf, type StoredWork } from "./stored-work.ts";

const UNFINISHED: readonly Bucket[] = ["held", "scheduled", "parked", "ready", "running"];
const ACCEPT = "Give new fields a default, or let these finish first.";

function checkStart({ payload }: StoredJob, work: StoredWork): void {
  const { envelope, input } = unpack<Message>(payload);
  if (!("start" in envelope)) return;
  const { start } = envelope;
  const starts = (count: number): string => `${plural(count, "run")} about to start`;
  const { workflows } = work.settings.config;
  if (!Object.hasOwn(workflows, start)) {
    work.report.tally(
      "breaks",
      `workflow ${start}`,
      "start",
      (count) => `It is no longer declared, and has ${starts(count)}.`,
      "Keep it until they have started.",
    );
    return;
  }
  const misfit = misfitOf(work, workflows[start]?.input, JSON.parse(input));
  if (misfit)
    work.report.tally(
      "breaks",
      `workflow ${start}`,
      "input",
      (count) => `Its schema refuses the input of ${starts(count)}, as in: ${misfit}.`,
      ACCEPT,
    );
}

function checkPolicy(job: StoredJob, kind: JobKind, input: string, { report: { tally }, now }: StoredWork): void {
  const { spec, state, runAt, stalls } = job;
  if (spec.policy === kind.policyDigest || state === "running") return;
  const revised = kind.revise(spec, input);
  const subject = `job ${kind.name}`;
  const isExpired = ({ expires }: typeof spec): boolean => expires !== undefined && runAt + expires <= now;
  if (state === "ready" && stalls === 0 && isExpired(revised) && !isExpired(spec))
    tally(
      "breaks",
      subject,
      "expires",
      (count) => `Its new expires has already passed for ${plural(count, "waiting job")}, which would be dead.`,
      "Let them run first.",
    );
  else if (revised.held && !spec.held)
    tally(
      "check",
      subject,
      "held",
      (count) => `It now needs approval, so ${plural(count, "waiting job")} will be held.`,
      "Approve them after the deploy.",
    );
  else if (spec.limit?.ordered && (!revised.limit?.ordered || revised.limit.key !== spec.limit.key))
    tally(
      "check",
      subject,
      "order",
      (count) =>
        `${revised.limit?.ordered ? "Its ordered key has changed" : "It is no longer ordered"}, so ${plural(count, "waiting job")} may run out of order.`,
      "Let them run first.",
    );
  else if (isRevised(spec, { ...revised, queue: spec.queue }))
    tally("info", subject, "policy", (count) => `Its new policy will also apply to ${plural(count, "waiting job")}.`);
}

function checkJob(job: StoredJob, work: StoredWork): void {
  const { name, schema } = job.spec;
  const { tally } = work.report;
  const { envelope, input } = unpack(job.payload);
  const kind = work.jobs.catalog.kinds.get(name);
  if (envelope.refusal) return;
  if (!kind) {
    tally(
      "breaks",
      `job ${name}`,
      "undeclared",
      (count) => `It is no longer declared, and has ${plural(count, "queued job")}.`,
      "Keep it until they have run, or cancel them.",
    );
    return;
  }
  checkPolicy(job, kind, input, work);
  const misfit = kind.schemaDigest !== schema && misfitOf(work, kind.declared.input, JSON.parse(input));
  if (misfit)
    tally(
      "breaks",
      `job ${name}`,
      "input",
      (count) => `The input of ${plural(count, "queued job")} no longer fits, as in ${job.id}: ${misfit}.`,
      ACCEPT,
    );
}

/** The rest of what a step needs is checked with its run. */
function checkStep({ payload }: StoredJob, work: StoredWork): void {
  const { envelope, input } = unpack<StepEnvelope>(payload);
  const kind = work.jobs.catalog.kinds.get(envelope.work.job ?? "");
  const misfit = kind && misfitOf(work, kind.declared.input, JSON.parse(input));
  if (misfit)
    work.report.tally(
      "breaks",
      `job ${kind.name}`,
      "step",
      (count) =>
        `The input of ${plural(count, "queued step")} no longer fits, as in the run ${envelope.run}: ${misfit}.`,
      ACCEPT,
    );
}

function check(job: StoredJob, work: StoredWork): void {
  const { name } = job.spec;
  if (name === MESSAGE_JOB) checkStart(job, work);
  else if (isInternal(name)) checkStep(job, work);
  else if (name !== MAIL_JOB) checkJob(job, work);
  else if (!work.settings.config.mail?.url)
    work.report.tally(
      "breaks",
      "mail",
      "url",
      (count) => `There is no mail.url, and ${plural(count, "mail")} to send.`,
      "Keep it until they are sent.",
    );
}

export async function checkStoredJobs(work: StoredWork): Promise<void> {
  const { store, settings, report, progress } = work;
  const declared = queueNames(settings.config);
  for (const [queue, { paused }] of Object.entries(await store.jobs.stats())) {
    const isAbandoned = !isInternal(queue) && !declared.includes(queue);
    const word = (count: number): string => `It is no longer declared, and has ${plural(count, "job")}.`;
    const fix = `${paused ? "It is paused. Once it is resumed, workers" : "Workers"} will move each to the queue that its job is declared on.`;
    for (const bucket of UNFINISHED) {
      for await (const jobs of pagesOf(store.jobs, queue, bucket)) {
        for (const job of jobs) {
          if (isAbandoned) report.tally("check", `queue ${queue}`, "abandoned", word, fix);
          check(job, work);
        }
        progress.add(jobs.length);
      }
    }
  }
}
