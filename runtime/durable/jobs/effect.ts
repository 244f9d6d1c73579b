import { shortDigest } from "../../base/json/digest.ts";
import type { EffectKind } from "../../data/database/effect.ts";
import type { Added, JobSpec, NewJob } from "../../data/store/job-store.ts";
import { ID_WINDOW_MS } from "./catalog.ts";
import { clashOf, type Jobs } from "./jobs.ts";
import { asInputs, grantedJob, jobOptions } from "./methods.ts";
import { packEnvelope, unpack } from "./payload.ts";

/** Jobs that share a spec store it once. */
interface StoredJobs {
  readonly specs: JobSpec[];
  readonly jobs: [id: string, spec: number, payload: string][];
}

/** The transaction has committed, so there is no caller left to tell. The id is the same on a second delivery. */
function deadLetterOf({ id, spec, payload }: NewJob, added: Added): NewJob {
  const { name, queue, priority, keep, remember } = spec;
  const { envelope, input } = unpack(payload);
  return {
    id: `clash-${shortDigest([id, name, input])}`,
    spec: { name, queue, priority, keep, remember },
    payload: packEnvelope({ ...envelope, refusal: clashOf(added) }) + input,
  };
}

export function jobEffect(service: Jobs): EffectKind {
  return {
    async prepare([count, name, given, options], call) {
      const isOne = count === "one";
      const kind = service.catalog.get(grantedJob(name, call));
      const inputs = isOne ? [given] : asInputs(given);
      for (const [index, input] of inputs.entries()) await kind.check(input, isOne ? "" : String(index));
      const jobs = kind.prepare(inputs, jobOptions(options, call, isOne));
      const specs = new Map<JobSpec, number>();
      for (const { spec } of jobs) if (!specs.has(spec)) specs.set(spec, specs.size);
      const stored: StoredJobs = {
        // The store remembers the ids, which is what makes a second delivery add nothing.
        specs: [...specs.keys()].map((spec) => ({ ...spec, remember: ID_WINDOW_MS })),
        jobs: jobs.map(({ id, spec, payload }) => [id, specs.get(spec) as number, payload]),
      };
      const ids = jobs.map(({ id }) => ({ id }));
      return { json: JSON.stringify(stored), answer: isOne ? ids[0] : ids };
    },
    async deliver(json) {
      const stored = JSON.parse(json) as StoredJobs;
      const jobs = stored.jobs.map(([id, spec, payload]) => ({ id, spec: stored.specs[spec] as JobSpec, payload }));
      const added = await service.addMany(jobs);
      await service.addMany(added.flatMap((one, index) => (one.clash ? deadLetterOf(jobs[index] as NewJob, one) : [])));
    },
  };
}
