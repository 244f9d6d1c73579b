import type { Inspection } from "../../base/config/inspection.ts";
import type { JobConfig } from "../../base/config/types.generated.ts";
import { milliseconds } from "../../base/config/units.ts";
import { checkKeys } from "./check-keys.ts";

function checkLimit(name: string, { limit, batch }: JobConfig, inspection: Inspection): void {
  const path = ["jobs", name, "limit"];
  if (!limit || inspection.findings.isIncomplete(path)) return;
  const { concurrency, throttle, ordered } = limit;
  if (!concurrency && !throttle && !ordered)
    inspection.report(path, `the limit of job "${name}" limits nothing`, "Add concurrency, throttle, or both.", "key");
  if (ordered && concurrency && concurrency > 1)
    inspection.report([...path, "concurrency"], "ordered jobs of one key run one at a time", "Remove concurrency.");
  const most = Math.min(concurrency ?? Number.POSITIVE_INFINITY, throttle?.limit ?? Number.POSITIVE_INFINITY);
  if (batch && !limit.key && most < batch.size)
    inspection.warn(
      path,
      `the limit counts jobs, so no batch of "${name}" can have more than ${most}`,
      "Raise the limit, or lower batch.size.",
      "key",
    );
}

function checkPatterns(name: string, { limit, batch, debounce, unique }: JobConfig, inspection: Inspection): void {
  const refuse = (key: string, other: string, why: string): void =>
    inspection.report(
      ["jobs", name, key],
      `the job "${name}" has both ${key} and ${other}`,
      `Keep one of the two: ${why}.`,
      "key",
    );
  if (batch && limit?.ordered)
    refuse("batch", "limit.ordered", "an item that fails is retried after the rest of its batch");
  if (batch && debounce) refuse("batch", "debounce", "a batch gets every input, and debounce only the last");
  if (debounce && unique) refuse("debounce", "unique", "debounce keeps the last input, and unique the first");
  if (debounce?.max && debounce.wait && milliseconds(debounce.max) < milliseconds(debounce.wait))
    inspection.report(
      ["jobs", name, "debounce", "max"],
      "debounce.max is shorter than its wait",
      "Make it at least as long.",
    );
}

export function checkJobs(inspection: Inspection): void {
  for (const [name, job] of Object.entries(inspection.settings.config.jobs)) {
    checkLimit(name, job, inspection);
    checkPatterns(name, job, inspection);
    checkKeys(name, job, inspection);
  }
}
