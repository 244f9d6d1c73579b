import type { Inspection } from "../../base/config/inspection.ts";
import { suggest } from "../../base/config/nearest.ts";
import type { Path } from "../../base/config/tree.ts";
import type { StepConfig, WorkflowConfig } from "../../base/config/types.generated.ts";
import { milliseconds } from "../../base/config/units.ts";
import { stringsIn, variablesIn } from "../../base/expressions/expressions.ts";
import { asTime } from "../../base/json/arguments.ts";
import { MAX_STEPS, STEP_KINDS, signalsOf, sortSteps, upstreamOf } from "./graph.ts";

const WORKING = ["input", "each", "concurrency", "tolerate", "repeat", "compensate", "timeout"];
const RUNNING = [...WORKING, "retries", "backoff", "queue", "use", "skip"];
const FOR_COMPENSATION = ["retries", "backoff", "queue", "sandbox", "use", "skip"];
const KEYS_OF_KIND = {
  handler: [...RUNNING, "sandbox"],
  job: RUNNING,
  workflow: WORKING,
  signal: ["timeout"],
  sleep: [],
  sleepUntil: [],
};
const STEP_FIELDS = ["output", "state", "error", "failures"];

function isTime(text: string): boolean {
  try {
    return Number.isFinite(asTime(text, "It"));
  } catch {
    return false;
  }
}

function checkKind(step: StepConfig, path: Path, inspection: Inspection): void {
  const name = path.at(-1);
  const [kind, other] = STEP_KINDS.filter((key) => step[key] !== undefined);
  if (!kind && !inspection.findings.isIncomplete(path))
    inspection.report(path, `the step "${name}" does nothing`, `Give it one of: ${STEP_KINDS.join(", ")}.`, "key");
  if (other)
    inspection.report(
      [...path, other],
      `the step "${name}" has both ${kind} and ${other}`,
      "Make them two steps.",
      "key",
    );
  if (!kind || other) return;
  const allowed: string[] = [
    kind,
    "needs",
    "if",
    "optional",
    "on",
    ...KEYS_OF_KIND[kind],
    ...(step.compensate ? FOR_COMPENSATION : []),
  ];
  for (const key of Object.keys(step).filter((written) => !allowed.includes(written))) {
    inspection.report([...path, key], `${key} has no meaning for a ${kind} step`, "Remove it.", "key");
  }
  if (step.concurrency && step.each === undefined && allowed.includes("each")) {
    inspection.reportMissing(
      [...path, "each"],
      `the step "${name}" has concurrency but no each`,
      "Add each, or remove concurrency.",
    );
  }
  if (step.tolerate !== undefined && step.each === undefined && allowed.includes("each")) {
    inspection.reportMissing(
      [...path, "each"],
      `the step "${name}" has tolerate but no each`,
      "Add each, or use optional: true for a single step.",
    );
  }
  if (step.repeat && step.each !== undefined)
    inspection.report(
      [...path, "repeat"],
      `the step "${name}" has both repeat and each`,
      "Put one of them in a child workflow.",
      "key",
    );
  if (step.sleepUntil !== undefined && !/\{[{%]/.test(step.sleepUntil) && !isTime(step.sleepUntil))
    inspection.report(
      [...path, "sleepUntil"],
      "sleepUntil must be an ISO time with its zone",
      'For example: 2030-01-01T09:00:00Z, or "{{ input.at }}".',
    );
  if (step.timeout && (step.handler || step.job) && milliseconds(step.timeout) > milliseconds("24d")) {
    inspection.report([...path, "timeout"], "an attempt's timeout may be at most 24d", "Shorten it.");
  }
}

/** `readable` are the steps that have settled by the time the expressions are evaluated. */
function checkReads(
  value: unknown,
  at: Path,
  { steps }: WorkflowConfig,
  readable: Set<string>,
  { each, repeat }: StepConfig,
  inspection: Inspection,
): void {
  for (const { path, text } of stringsIn(value, at)) {
    let variables: unknown[][];
    try {
      variables = variablesIn(text, at.at(-1) === "if" || at.at(-1) === "until");
    } catch {
      // It has been reported as an expression.
      continue;
    }
    for (const [root, step, field] of variables) {
      const report = (message: string, fix: string): void => inspection.report(path, message, fix);
      if ((root === "item" || root === "index") && each === undefined && at.at(-1) === "input")
        report(`${root} is defined only in a step with each`, "Add each to the step.");
      if (root === "previous" && !repeat && at.at(-1) === "input")
        report("previous is defined only in a step with repeat", "Add repeat to the step.");
      if (root !== "steps" || typeof step !== "string") continue;
      if (!Object.hasOwn(steps, step))
        report(`there is no step "${step}" to read`, suggest(step, Object.keys(steps), "Add it"));
      else if (!readable.has(step))
        report(`this reads the step "${step}", which is not upstream of it`, `Add ${step} to needs.`);
      else if (typeof field === "string" && !STEP_FIELDS.includes(field))
        report(`a step has no "${field}"`, `Write steps.${step}.output.${field}`);
    }
  }
}

function checkStep(name: string, workflow: WorkflowConfig, at: Path, inspection: Inspection): void {
  const { steps } = workflow;
  const [step = {}, path] = [steps[name], [...at, "steps", name]];
  checkKind(step, path, inspection);
  for (const [index, need] of (step.needs ?? []).entries()) {
    if (Object.hasOwn(steps, need) || inspection.findings.isExcused([...at, "steps", need])) continue;
    inspection.report(
      [...path, "needs", index],
      `the step "${name}" needs "${need}", which is not a step`,
      suggest(need, Object.keys(steps), "Add it"),
    );
  }
  const upstream = upstreamOf(name, steps);
  for (const key of ["if", "each", "input", "sleep", "sleepUntil"] as const)
    checkReads(step[key], [...path, key], workflow, upstream, step, inspection);
  checkReads(step.repeat?.until, [...path, "repeat", "until"], workflow, upstream, step, inspection);
}

export function checkWorkflows(inspection: Inspection): void {
  for (const [name, workflow] of Object.entries(inspection.settings.config.workflows)) {
    const at = ["workflows", name];
    const names = Object.keys(workflow.steps);
    if (names.length === 0 || names.length > MAX_STEPS) {
      inspection.reportMissing(
        [...at, "steps"],
        `the workflow "${name}" must have from 1 to ${MAX_STEPS} steps`,
        "List them under steps. Use each to repeat one.",
      );
      continue;
    }
    const { cycle } = sortSteps(workflow.steps);
    if (cycle)
      inspection.report(
        [...at, "steps", cycle[0] ?? "", "needs"],
        `the steps need each other in a cycle: ${cycle.join(" → ")}`,
        "Remove one of these needs.",
      );
    for (const step of names) checkStep(step, workflow, at, inspection);
    checkReads(workflow.output, [...at, "output"], workflow, new Set(names), {}, inspection);
    const awaited = Object.values(workflow.steps).flatMap(signalsOf);
    for (const signal of Object.keys(workflow.signals ?? {}).filter((declared) => !awaited.includes(declared))) {
      inspection.report(
        [...at, "signals", signal],
        `no step waits for the signal "${signal}"`,
        suggest(signal, awaited, "Remove it"),
        "key",
      );
    }
  }
}
