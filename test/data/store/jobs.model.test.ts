// Random operations on a store and on a model of it. Every field of every answer, job and total must agree.
import fc from "fast-check";
import { expect, test } from "vitest";
import { onEveryStore } from "../../support/stores.ts";
import { JobModel, Time } from "./job-model.ts";

const HOUR = 3_600_000;
const LIMITS = [
  { key: "a", concurrency: 1 },
  { key: "b", concurrency: 2 },
  { key: "c", concurrency: 1, ordered: true },
];

const rarely = (arbitrary) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 4 }, { arbitrary, weight: 1 });
const nowOrNever = fc.constantFrom(0, HOUR);
const text = fc.constantFrom("1", '"é"');
/** Counts back from the latest job or lease, so that several operations often meet in one job. */
const recent = fc.nat(4);

const spec = fc.record({
  priority: fc.constantFrom(0, 0, 5),
  keep: fc.constantFrom(HOUR, HOUR, HOUR, 0),
  held: rarely(fc.constant(true)),
  delay: rarely(fc.constant(HOUR)),
  expires: rarely(nowOrNever),
  remember: rarely(fc.constant(HOUR)),
  unique: rarely(fc.record({ key: fc.constantFrom("u", "v"), ttl: rarely(fc.constant(HOUR)) })),
  limit: fc.option(fc.constantFrom(...LIMITS), { nil: undefined, freq: 3 }),
  debounce: rarely(fc.record({ max: rarely(fc.constant(0)) })),
});
const revision = spec.map(({ priority, held, expires, limit }) => ({ priority, held, expires, limit }));
const outcome = fc.oneof(
  rarely(fc.constant(HOUR)).map((delay = 0) => ({ type: "backedOff", delay })),
  fc.record({ type: fc.constantFrom("completed", "dead"), result: text, keep: nowOrNever }),
  fc.record({ type: fc.constant("retried"), result: text, delay: nowOrNever }),
  fc.record({ type: fc.constantFrom("released", "declined"), delay: nowOrNever, spec: rarely(revision) }),
);
const settlements = fc.uniqueArray(fc.record({ back: recent, outcome, waited: fc.nat(9), ran: fc.nat(9) }), {
  maxLength: 3,
  selector: ({ back }) => back,
});
const action = fc.constantFrom("approve", "abandon", "cancel", "cancel", "retry", "retry", "delete");

const operationOf = (name, weight, fields) => ({
  weight,
  arbitrary: fc.record({ name: fc.constant(name), ...fields }),
});
const operation = fc.oneof(
  operationOf("add", 3, { specs: fc.array(spec, { minLength: 1, maxLength: 4 }) }),
  operationOf("exchange", 5, {
    settlements,
    renewals: fc.uniqueArray(recent, { maxLength: 2 }),
    claim: fc.nat(4),
    lease: fc.constantFrom(HOUR, HOUR, HOUR, 0),
    skipReclaim: rarely(fc.constant(true)),
  }),
  operationOf("commit", 1, { settlements }),
  operationOf("act", 3, { actions: fc.array(action, { minLength: 1, maxLength: 4 }), back: recent }),
  operationOf("revise", 2, { back: recent, revision }),
  operationOf("reschedule", 1, { back: recent, delay: nowOrNever }),
  operationOf("updateProgress", 1, { back: recent, progress: text }),
  operationOf("pause", 1, { paused: fc.constantFrom(true, false, false) }),
);

/** Does each operation to one queue of a store and to a model, and compares them. */
class Comparison {
  model = new JobModel();
  ids = [];
  /** Old leases stay here, so some that are picked have been lost. */
  leases = [];
  /** When each operation began. The store is on this machine, so it has the same clock. */
  startTimes = [];

  constructor(store, queue) {
    this.store = store;
    this.jobs = store.jobs;
    this.queue = queue;
  }

  async run(operations) {
    for (const [step, { name, ...given }] of operations.entries()) {
      this.model.step = step;
      this.startTimes.push(Date.now());
      await this[name](given);
    }
    await this.compareJobs(this.ids);
    const stats = (await this.jobs.stats())[this.queue];
    expect(stats ?? new JobModel().stats()).toEqual(this.model.stats());
  }

  async add({ specs }) {
    const added = specs.map(({ unique, debounce, ...rest }) => {
      const id = `${this.queue}-${this.ids.length}`;
      this.ids.push(id);
      const ownUnique = unique && { ...unique, key: this.queue + unique.key };
      return {
        id,
        payload: `"${id}"`,
        spec: {
          ...rest,
          queue: this.queue,
          name: "n",
          ...(debounce ? { debounce: { ...debounce, key: this.queue } } : { unique: ownUnique }),
        },
      };
    });
    const batch = [...added, ...added.filter(({ spec }) => spec.remember)];
    expect(await this.jobs.add(batch)).toEqual(batch.map((job) => this.model.add(job)));
  }

  async exchange({ settlements, renewals, ...rest }) {
    const settle = this.pickLeases(settlements);
    const renew = renewals.flatMap((back) => this.leases.at(-1 - back) ?? []);
    const request = { ...rest, queue: this.queue, settle, renew, token: `t${this.model.step}` };
    const { claimed, lost } = await this.jobs.exchange(request);
    const expected = this.model.exchange(request);
    expect(lost.toSorted()).toEqual(expected.lost.toSorted());
    this.compare(claimed, expected.claimed);
    this.leases.push(...claimed);
  }

  /** As a workflow settles its jobs. */
  async commit({ settlements }) {
    const settle = this.pickLeases(settlements);
    const change = { collection: this.queue, id: String(this.model.step), version: 0, settle };
    const isStale = settle.some(({ job }) => !this.model.leased(job));
    expect(await this.store.records.commit([change])).toEqual([isStale ? "stale" : "done"]);
    if (!isStale) for (const settlement of settle) this.model.settle(settlement);
  }

  async act({ actions, back }) {
    const id = this.ids.at(-1 - back) ?? "none";
    for (const action of actions) {
      expect(await this.jobs.act(action, id)).toBe(this.model.act(action, id));
      await this.compareJobs([id]);
    }
  }

  async revise({ back, revision }) {
    const id = this.ids.at(-1 - back) ?? "none";
    const change = { id, spec: { ...this.model.get(id)?.spec, ...revision } };
    await this.jobs.revise([change]);
    this.model.revise(change);
    await this.compareJobs([id]);
  }

  async reschedule({ back, delay }) {
    const id = this.ids.at(-1 - back) ?? "none";
    expect(await this.jobs.reschedule(id, { delay })).toBe(this.model.reschedule(id, { delay }));
    await this.compareJobs([id]);
  }

  async updateProgress({ back, progress }) {
    const lease = this.leases.at(-1 - back);
    if (!lease) return;
    await this.jobs.updateProgress(lease, progress);
    this.model.updateProgress(lease, progress);
  }

  async pause({ paused }) {
    await this.jobs.pause(this.queue, paused);
    this.model.paused = paused;
    if (!paused) this.model.isHeld = false;
  }

  pickLeases(settlements) {
    return settlements
      .map(({ back, ...rest }) => ({ ...rest, job: this.leases.at(-1 - back) }))
      .filter(({ job }) => job)
      .map(({ outcome, ...rest }) => ({
        ...rest,
        outcome: outcome.spec ? { ...outcome, spec: { ...rest.job.spec, ...outcome.spec } } : outcome,
      }));
  }

  async compareJobs(ids) {
    const stored = await Promise.all(ids.map((id) => this.jobs.get(id)));
    const expected = ids.map((id) => this.model.get(id));
    this.compare(stored, expected);
  }

  /** A time is right if it falls within the operation that the model says has set it. */
  compare(actual, expected) {
    const times = [...this.startTimes, Date.now()];
    const matcherOf = ({ step, delay }) =>
      expect.toSatisfy((time) => time - delay >= times[step] && time - delay <= times[step + 1]);
    const withMatchers = (job) =>
      Object.fromEntries(
        Object.entries(job).map(([field, value]) => [field, value instanceof Time ? matcherOf(value) : value]),
      );
    expect(actual).toEqual(expected.map((job) => job && withMatchers(job)));
  }
}

onEveryStore((backend) => {
  test("random operations agree with the model", async () => {
    const store = await backend.open();
    let runs = 0;
    const operations = fc.array(operation, { minLength: 30, maxLength: 60 });
    const property = fc.asyncProperty(operations, (some) => new Comparison(store, `q${++runs}`).run(some));
    await fc.assert(property, { seed: 3, numRuns: 100 });
  });
});
