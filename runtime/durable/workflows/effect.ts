import type { EffectKind } from "../../data/database/effect.ts";
import { ID_WINDOW_MS } from "../jobs/catalog.ts";
import { grantedWorkflow, startOptions } from "./methods.ts";
import type { WorkflowServices } from "./services.ts";
import { startJob } from "./target.ts";

/** `tx.workflows.start`. */
export function workflowEffect({ jobs, workflows }: WorkflowServices): EffectKind {
  return {
    async prepare([name, input, options], call) {
      const { id, job } = await startJob(workflows, grantedWorkflow(name, call), input, startOptions(options, call));
      // With the workflow in its id, a start that clashes with another workflow's is not taken for a second delivery.
      const message = { ...job, id: `start:${name}:${id}`, spec: { ...job.spec, remember: ID_WINDOW_MS } };
      return { json: JSON.stringify(message), answer: { id } };
    },
    deliver: (json) => jobs.store.add([JSON.parse(json)]),
  };
}
