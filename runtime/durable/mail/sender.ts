import { domainToASCII } from "node:url";
import type { Config } from "../../base/config/types.generated.ts";
import { Json } from "../../base/json/json.ts";
import type { JobStore } from "../../data/store/job-store.ts";
import type { Attempts } from "../jobs/attempts.ts";
import type { ClaimedAttempt, Executor } from "../jobs/claimed-attempt.ts";
import { unpack } from "../jobs/payload.ts";
import { type JobPolicy, policyOf } from "../jobs/policy.ts";
import type { Mail } from "./compose.ts";

/** No declared job can have this name. It is stored, so it must not change. */
export const MAIL_JOB = "(mail)";

/** With the usual backoff, these span more than an hour, which outlasts greylisting and most outages. */
const RETRIES = 12;

export const mailPolicy = ({ mail, jobDefaults }: Config): JobPolicy =>
  policyOf({ ...jobDefaults, retries: mail?.retries ?? jobDefaults.retries ?? RETRIES });

/** nodemailer changes the case and the encoding of a domain, and quotes a name such as `ada.`. */
const comparable = (address: string): string =>
  address.replace(/^"(.*)"@/, "$1@").replace(/[^@]*$/, (domain) => domainToASCII(domain) || domain);

/** A server may take some recipients and refuse others. The job's progress has those that must not get it twice. */
async function send(mail: Mail, url: string | undefined, { job }: ClaimedAttempt, store: JobStore): Promise<Json> {
  if (!url) throw new Error("The mail was not sent: this process has no mail.url");
  const { progress } = (await store.get(job.id)) ?? {};
  const before: string[] = progress ? JSON.parse(progress).accepted : [];
  const all = new Set([...mail.to, ...mail.cc, ...mail.bcc].map(({ address }) => comparable(address)));
  const left = [...all].filter((address) => !before.includes(address));
  const delivery = await (await import("./smtp.ts")).deliver(url, mail, left);
  const accepted = [...before, ...delivery.accepted.map(comparable)];
  if (!delivery.failure) return Json.of({ messageId: mail.messageId, accepted });
  if (delivery.accepted.length > 0) await store.updateProgress(job, JSON.stringify({ accepted }));
  throw delivery.failure;
}

export function mailExecutor(config: Config, store: JobStore, attempts: Attempts): Executor {
  const policy = mailPolicy(config);
  return (attempt) => {
    const { job, cancellation } = attempt;
    const { envelope, input } = unpack(job.payload);
    const perform = (): Promise<Json> =>
      new Promise((resolve, reject) => {
        cancellation.onCancel(reject);
        send(JSON.parse(input), config.mail?.url, attempt, store).then(resolve, reject);
      });
    const logFields = { ...envelope, job: MAIL_JOB, jobId: job.id, attempt: job.attempts };
    return attempts.run(attempt, { perform, policy, input: new Json(input), logFields });
  };
}
