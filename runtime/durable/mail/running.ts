import { originOf } from "../../base/logging/origin.ts";
import type { EffectRegistry } from "../../data/database/effect.ts";
import { newId } from "../../data/store/id.ts";
import type { NewJob } from "../../data/store/job-store.ts";
import type { Call } from "../../sandbox/call.ts";
import type { Sandbox } from "../../sandbox/sandbox.ts";
import type { Views } from "../../web/views/views.ts";
import type { Background } from "../jobs/background.ts";
import { ID_WINDOW_MS } from "../jobs/catalog.ts";
import { packEnvelope, unpack } from "../jobs/payload.ts";
import { compose } from "./compose.ts";
import { MAIL_JOB, mailExecutor, mailPolicy } from "./sender.ts";
import type { MailServices } from "./services.ts";

const MAX_MAIL_LENGTH = 15 * 2 ** 20;

interface Parts {
  readonly sandbox: Sandbox;
  readonly outbox: EffectRegistry;
  readonly background: Background;
  readonly web: { readonly views: Views };
}

export function bind(
  { settings, log, jobs, keptMail }: MailServices,
  { sandbox, outbox, background, web }: Parts,
): undefined {
  const { config } = settings;

  async function prepare(given: unknown, { policy, options }: Call): Promise<NewJob> {
    if (!policy.allow.mail) throw policy.denial("use ctx.mail", "mail", true);
    if (!config.mail)
      throw new Error('The app has no mail section. Add this to app.yml: mail: { url: "${SMTP_URL:-}" }');
    const json = JSON.stringify(await compose(given, settings, web.views, options.context));
    if (json.length > MAX_MAIL_LENGTH)
      throw new RangeError("A mail may have at most 15MB, with its attachments in base64");
    const spec = {
      name: MAIL_JOB,
      queue: config.mail.queue ?? "default",
      priority: 0,
      keep: mailPolicy(config).keepDead,
    };
    return { id: newId(), spec, payload: packEnvelope(originOf(options.logFields)) + json };
  }

  async function post(job: NewJob): Promise<unknown> {
    if (config.mail?.url || !config.mail) return jobs.addMany([job]);
    log.info("a mail was kept, as there is no mail.url. The dashboard shows it.");
    return keptMail.add(unpack(job.payload).input);
  }

  sandbox.provide({
    async "mail.send"([given], call) {
      const job = await prepare(given, call);
      if (call.stopped) throw call.stopped;
      await post(job);
      return { id: job.id };
    },
  });
  outbox.define({
    mail: {
      async prepare([given], call) {
        const job = await prepare(given, call);
        // The store remembers the id, which is what makes a second delivery add nothing.
        return {
          json: JSON.stringify({ ...job, spec: { ...job.spec, remember: ID_WINDOW_MS } }),
          answer: { id: job.id },
        };
      },
      deliver: (json) => post(JSON.parse(json)),
    },
  });
  background.add({
    includes: (name) => name === MAIL_JOB,
    execute: mailExecutor(config, jobs.store, background.attempts),
    revise: ({ spec }) =>
      background.rollout.isAbandoned(spec.queue) ? { ...spec, queue: config.mail?.queue ?? "default" } : undefined,
  });
}
