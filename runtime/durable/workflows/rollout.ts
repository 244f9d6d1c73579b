import type { Config } from "../../base/config/types.generated.ts";
import type { Deployments } from "../../data/store/deployments.ts";
import type { JobSpec, NewJob } from "../../data/store/job-store.ts";
import { standalone } from "../../pipeline/validation/standalone.ts";
import type { Validations } from "../../pipeline/validation/validations.ts";
import type { Catalog } from "../jobs/catalog.ts";
import { unpack } from "../jobs/payload.ts";
import type { Rollout } from "../jobs/rollout.ts";
import { HANDLER_POLICY, MESSAGE_JOB, type StepEnvelope } from "./dispatcher.ts";

/** All that a stored run can need of a process, beside jobs. */
export function declareWorkflows(deployments: Deployments, config: Config, { library }: Validations): void {
  for (const name of Object.keys(config.middleware)) deployments.declare(`middleware:${name}`);
  for (const name of Object.keys(config.sandboxes)) deployments.declare(`sandbox:${name}`);
  for (const [name, { input, steps }] of Object.entries(config.workflows)) {
    deployments.declare(`workflow:${name}`, input && standalone(input, library));
    const handlers = Object.values(steps).flatMap(({ handler, compensate }) =>
      [handler ?? [], compensate ?? []].flat(),
    );
    for (const handler of handlers) deployments.declare(`handler:${handler}`);
  }
}

/** A step's job follows the policy of the job that it runs, and leaves a queue that is no longer declared. */
export function stepReviser(config: Config, catalog: Catalog, rollout: Rollout): (job: NewJob) => JobSpec | undefined {
  return ({ spec, payload }) => {
    if (spec.name === MESSAGE_JOB) return undefined;
    const isAbandoned = rollout.isAbandoned(spec.queue);
    if (spec.policy === HANDLER_POLICY && !isAbandoned) return undefined;
    const { envelope, input } = unpack<StepEnvelope>(payload);
    const kind = catalog.kinds.get(envelope.work.job ?? "");
    // The run keeps a step's result, and must hear of its expiry, so the store does neither.
    const revised = { ...((kind && rollout.revise(kind, spec, () => input)) ?? spec), expires: undefined, keep: 0 };
    if (!isAbandoned) return revised;
    const declared = config.workflows[envelope.workflow]?.steps?.[envelope.step]?.queue;
    return { ...revised, queue: declared ?? kind?.declared.queue ?? config.jobDefaults.queue ?? "default" };
  };
}
