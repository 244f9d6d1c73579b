import { expect } from "vitest";
import { APPLIES_IN, BUCKETS, isWaiting, TOTALS } from "../../../runtime/data/store/job-store.ts";

/** A time that a job has: `delay` after the operation numbered `step`. */
export class Time {
  constructor(step, delay = 0) {
    this.step = step;
    this.delay = delay;
  }
}

const FRESH = {
  attempts: 0,
  stalls: 0,
  expired: false,
  abandoned: false,
  startedAt: undefined,
  finishedAt: undefined,
  result: undefined,
  progress: undefined,
  expiry: undefined,
};

/**
 * What a job store does with one queue, with no regard for speed. A delay, a lease or an expiry is either 0, and so has
 * passed by the next exchange, or never passes.
 */
export class JobModel {
  /** The number of the operation that is under way. */
  step = 0;
  jobs = new Map();
  uniqueHolders = new Map();
  rememberedIds = new Set();
  /** The id of the latest job with each debounce key. */
  debounced = new Map();
  isHeld = false;
  paused = false;
  totals = Object.fromEntries(TOTALS.map((name) => [name, 0]));

  add({ id, spec, payload }) {
    const original = this.rememberedIds.has(id) ? id : this.uniqueHolders.get(spec.unique?.key);
    if (original) return { id: original, duplicate: true };
    if (spec.remember) this.rememberedIds.add(id);
    const runAt = new Time(this.step, spec.delay);
    const waiting = this.jobs.get(this.debounced.get(spec.debounce?.key));
    if (waiting && isWaiting(waiting.state)) {
      const createdAt = waiting.attempts > 0 ? new Time(this.step) : waiting.createdAt;
      const due = spec.debounce.max === 0 ? new Time(this.step) : runAt;
      Object.assign(waiting, FRESH, { spec, payload, state: "held", createdAt, runAt: due });
      if (!spec.held) this.wait(waiting, due);
      return { id: waiting.id, duplicate: true };
    }
    if (spec.debounce) this.debounced.set(spec.debounce.key, id);
    if (spec.unique) this.uniqueHolders.set(spec.unique.key, id);
    const job = { ...FRESH, id, spec, payload, state: "held", createdAt: new Time(this.step), runAt };
    this.jobs.set(id, job);
    if (!spec.held) this.wait(job, runAt);
    this.totals.enqueued++;
    return { id, duplicate: false };
  }

  wait(job, runAt = new Time(this.step)) {
    job.runAt = job.abandoned ? new Time(this.step) : runAt;
    job.state = job.runAt.delay > 0 ? "scheduled" : "ready";
    if (job.spec.expires === undefined || job.stalls > 0) job.expiry = undefined;
    else job.expiry ??= job.runAt.delay + job.spec.expires;
  }

  replaceSpec(job, spec, runAt) {
    const former = job.spec;
    job.spec = spec;
    if (job.expiry !== undefined) job.expiry += (spec.expires ?? 0) - former.expires;
    if (job.state === "held" || (spec.held && !former.held && !job.abandoned))
      Object.assign(job, { state: "held", runAt, expiry: undefined });
    else this.wait(job, runAt);
  }

  revise({ id, spec }) {
    const job = this.jobs.get(id);
    if (["held", "scheduled", "ready"].includes(job?.state)) this.replaceSpec(job, spec, job.runAt);
  }

  reschedule(id, { delay }) {
    const job = this.jobs.get(id);
    const state = job?.state;
    if (state === "held") job.runAt = new Time(this.step, delay);
    else if (job && isWaiting(state)) this.wait(Object.assign(job, { expiry: undefined }), new Time(this.step, delay));
    return state;
  }

  /** The job at the head of this one's ordered key. */
  oldestOf({ spec: { limit } }) {
    return this.inState("held", "scheduled", "ready", "running", "dead").find(
      ({ spec }) => spec.limit?.key === limit.key,
    );
  }

  finish(job, state, keep) {
    const { unique, debounce } = job.spec;
    if (this.debounced.get(debounce?.key) === job.id) this.debounced.delete(debounce.key);
    job.state = state;
    job.finishedAt = new Time(this.step);
    const outlastsJob = state === "completed" && unique?.ttl;
    if (!outlastsJob && this.uniqueHolders.get(unique?.key) === job.id) this.uniqueHolders.delete(unique.key);
    if (state !== "cancelled") this.totals[state]++;
    if (!keep) this.jobs.delete(job.id);
  }

  inState(...states) {
    return [...this.jobs.values()].filter(({ state }) => states.includes(state));
  }

  leased({ id, token }) {
    return this.inState("running").find((job) => job.id === id && job.token === token);
  }

  /** The ready jobs that may be claimed now, in order. Each limit key offers only its first. */
  claimable() {
    const ready = this.inState("ready").sort((a, b) => b.spec.priority - a.spec.priority);
    return ready.filter((job) => {
      const { limit } = job.spec;
      if (!limit) return true;
      const hasKey = (other) => other.spec.limit?.key === limit.key;
      return (
        (limit.ordered ? this.oldestOf(job) : ready.find(hasKey)) === job &&
        this.inState("running").filter(hasKey).length < limit.concurrency
      );
    });
  }

  settle({ job: lease, outcome, waited, ran }) {
    const job = this.leased(lease);
    if (!job) return;
    if (!("result" in outcome)) job.attempts--;
    else {
      job.result = outcome.result;
      this.totals.attempts++;
      this.totals.waited += waited;
      this.totals.ran += ran;
    }
    if (outcome.type === "retried") this.totals.retried++;
    if (outcome.type === "backedOff" && outcome.delay > 0) this.isHeld = true;
    const isReplaced = job.spec.debounce && this.debounced.get(job.spec.debounce.key) !== job.id;
    if (outcome.spec) this.replaceSpec(job, outcome.spec, new Time(this.step, outcome.delay));
    else if (isReplaced && outcome.delay > 0) this.finish(job, "cancelled", job.spec.keep);
    else if ("delay" in outcome) this.wait(job, new Time(this.step, outcome.delay));
    else this.finish(job, outcome.type, outcome.keep);
  }

  exchange({ settle, renew, claim, token, lease, skipReclaim }) {
    for (const settlement of settle) this.settle(settlement);
    const lost = renew.filter((one) => !this.leased(one)).map(({ id }) => id);
    for (const job of renew.flatMap((one) => this.leased(one) ?? [])) job.lease = lease;
    for (const job of this.inState("running")) {
      if (job.lease > 0 || skipReclaim) continue;
      job.attempts--;
      job.stalls++;
      this.wait(job);
    }
    for (const job of this.inState("scheduled", "ready")) {
      if (job.expiry !== 0) continue;
      job.expired = true;
      this.finish(job, "dead", job.spec.keep);
    }
    const claimed = [];
    while (!this.paused && !this.isHeld && claimed.length < claim && this.claimable().length > 0) {
      const [job] = this.claimable();
      Object.assign(job, {
        state: "running",
        token,
        lease,
        attempts: job.attempts + 1,
        startedAt: new Time(this.step),
      });
      const { id, spec, payload, attempts, stalls, abandoned, runAt } = job;
      claimed.push({ id, spec, payload, token, attempts, stalls, abandoned, runAt });
    }
    return { claimed, lost };
  }

  updateProgress(lease, progress) {
    const job = this.leased(lease);
    if (job) job.progress = progress;
  }

  act(action, id) {
    const job = this.jobs.get(id);
    const state = job?.state;
    if (!APPLIES_IN[action].includes(state)) return state;
    if (action === "abandon") {
      job.abandoned = true;
      if (state === "held" || state === "scheduled") this.wait(job);
    } else if (action === "cancel") this.finish(job, "cancelled", job.spec.keep);
    else if (action === "delete") this.finish(job, "cancelled", 0);
    else if (action === "approve") this.wait(job, job.runAt.delay > 0 ? job.runAt : undefined);
    else if (state === "scheduled") this.wait(job);
    else {
      const { unique, debounce } = job.spec;
      if (this.uniqueHolders.has(unique?.key)) return undefined;
      if (debounce && !this.debounced.has(debounce.key)) this.debounced.set(debounce.key, id);
      if (unique) this.uniqueHolders.set(unique.key, id);
      this.wait(Object.assign(job, FRESH));
    }
    return state;
  }

  get(id) {
    if (!this.jobs.has(id)) return undefined;
    const { token, lease, expiry, ...stored } = this.jobs.get(id);
    const oldest = stored.spec.limit?.ordered && isWaiting(stored.state) && this.oldestOf(stored).id;
    return oldest && oldest !== id ? { ...stored, behind: oldest } : stored;
  }

  stats() {
    const counts = Object.fromEntries(BUCKETS.map((bucket) => [bucket, this.inState(bucket).length]));
    const ready = this.claimable().length;
    const heldUntil = this.isHeld ? expect.any(Number) : undefined;
    return {
      paused: this.paused,
      heldUntil,
      totals: this.totals,
      counts: { ...counts, ready, parked: counts.ready - ready },
    };
  }
}
