import { ID_WINDOW_MS } from "../jobs/catalog.ts";
import type { Jobs } from "../jobs/jobs.ts";
import { asInputs, grantedJob, jobOptions } from "../jobs/methods.ts";
import type { JobSpec } from "../store/job-store.ts";
import type { EffectKind } from "./effect.ts";

/** Small enough not to hold up the store. */
const CHUNK = 5000;

/** Jobs that share a spec store it once. */
interface StoredJobs {
  readonly specs: JobSpec[];
  readonly jobs: [id: string, spec: number, payload: string][];
}

export function jobEffect({ catalog, store, meters }: Jobs): EffectKind {
  return {
    async prepare([count, name, given, options], call) {
      const isOne = count === "one";
      const kind = catalog.get(grantedJob(name, call));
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
      const { specs, jobs } = JSON.parse(json) as StoredJobs;
      for (let from = 0; from < jobs.length; from += CHUNK) {
        const chunk = jobs.slice(from, from + CHUNK);
        const added = await store.add(
          chunk.map(([id, spec, payload]) => ({ id, spec: specs[spec] as JobSpec, payload })),
        );
        meters.of((specs[0] as JobSpec).queue).enqueued.add(added.filter(({ duplicate }) => !duplicate).length);
      }
    },
  };
}
