import { expect, test } from "vitest";
import { until } from "../../support/project.ts";
import { onEveryStore } from "../../support/stores.ts";

const HOUR = 3_600_000;
const job = (id, spec = {}, payload = "{}") => ({
  id,
  payload,
  spec: { queue: "q", name: "n", priority: 0, keep: HOUR, ...spec },
});
const settlement = (claimed, outcome) => ({ job: claimed, outcome, waited: 1, ran: 2 });
const completed = (claimed, keep = HOUR) => settlement(claimed, { type: "completed", result: '"out"', keep });
const ids = (jobs) => jobs.map(({ id }) => id);

onEveryStore((backend) => {
  async function open() {
    const store = await backend.open();
    let tokens = 0;
    const exchange = (request) =>
      store.jobs.exchange({
        queue: "q",
        settle: [],
        renew: [],
        claim: 0,
        lease: HOUR,
        token: `t${++tokens}`,
        ...request,
      });
    const claim = async (count, request) => (await exchange({ claim: count, ...request })).claimed;
    const claimSoon = (request) => until(async () => (await claim(1, request))[0]);
    const stateOf = async (id) => (await store.jobs.get(id))?.state;
    return { store, jobs: store.jobs, exchange, claim, claimSoon, stateOf };
  }

  test("claims go by priority, then in order of arrival, and a payload is untouched", async () => {
    const { jobs, claim } = await open();
    const payload = '\n{"a":[],"b":{},"c":0.30000000000000004,"d":"é😀 \\u0000"}';
    await jobs.add([
      job("z", {}, payload),
      job("y", { priority: 100 }),
      job("x"),
      job("w", { priority: 100 }),
      job("v", { queue: "other" }),
    ]);
    const claimed = await claim(10);
    expect(ids(claimed)).toEqual(["y", "w", "z", "x"]);
    expect(claimed[2]).toMatchObject({ payload, attempts: 1, stalls: 0 });
  });

  test("a batch of any size", async () => {
    const { jobs, claim, exchange } = await open();
    const { spec } = job("");
    const many = Array.from({ length: 5000 }, (_, n) => ({ id: `j${n}`, spec, payload: "1" }));
    await jobs.add(many);
    const claimed = await claim(5000);
    expect(ids(claimed)).toEqual(ids(many));
    await exchange({ settle: claimed.map((one) => completed(one, 0)) });
    expect((await jobs.stats()).q).toMatchObject({
      counts: { running: 0, completed: 0 },
      totals: { enqueued: 5000, completed: 5000, ran: 10_000 },
    });
  });

  test("a delayed job waits, and the worker is told for how long", async () => {
    const { store, jobs, exchange, claimSoon } = await open();
    await jobs.add([job("far", { delay: HOUR })]);
    const { claimed, wait } = await exchange({ claim: 1 });
    expect([claimed, Math.round(wait / HOUR)]).toEqual([[], 1]);
    const at = (await store.now()) + 100;
    await jobs.add([job("near", { at })]);
    expect((await claimSoon()).id).toBe("near");
    expect(await store.now()).toBeGreaterThanOrEqual(at);
  });

  test("a lease that runs out frees the job, and its token then changes nothing", async () => {
    const { jobs, exchange, claim, claimSoon } = await open();
    const limit = { key: "k", concurrency: 1 };
    await jobs.add([job("a", { limit }), job("b", { limit })]);
    const [stale] = await claim(1, { lease: 50 });
    const fresh = await claimSoon();
    expect(fresh).toMatchObject({ id: "a", attempts: 1, stalls: 1 });
    await jobs.updateProgress(stale, "1");
    expect(await exchange({ settle: [completed(stale), completed(stale, 0)], renew: [stale], claim: 1 })).toMatchObject(
      { lost: ["a"], claimed: [] },
    );
    expect(await jobs.get("a")).toMatchObject({ state: "running", progress: undefined });
    expect(ids(await claim(2, { settle: [completed(fresh), completed(fresh)] }))).toEqual(["b"]);
  });

  test("a renewed lease holds", async () => {
    const { store, jobs, exchange, claim } = await open();
    await jobs.add([job("a")]);
    const { claimed, now } = await exchange({ claim: 1, lease: 50 });
    expect((await exchange({ renew: claimed })).lost).toEqual([]);
    await until(async () => (await store.now()) > now + 60);
    expect(await claim(1)).toEqual([]);
  });

  test.each([
    ["a queue's", { throttle: { limit: 2, period: 150 } }, {}],
    ["a key's", {}, { limit: { key: "k", throttle: { limit: 2, period: 150 } } }],
  ])("%s throttle holds in every window, and keeps the order", async (_name, request, spec) => {
    const { jobs, exchange } = await open();
    await jobs.add([..."abcdef"].map((id) => job(id, spec)));
    const starts = [];
    await until(async () => {
      const { claimed, now, wait } = await exchange({ claim: 10, ...request });
      starts.push(...claimed.map(({ id }) => ({ id, now })));
      if (starts.length < 6) expect(wait).toBeLessThanOrEqual(150);
      return starts.length === 6;
    });
    expect(ids(starts)).toEqual([..."abcdef"]);
    expect(starts[1].now).toBe(starts[0].now);
    for (let n = 2; n < 6; n++) expect(starts[n].now - starts[n - 2].now).toBeGreaterThanOrEqual(150);
  });

  test("a full key blocks no other", async () => {
    const { jobs, claim } = await open();
    const busy = Array.from({ length: 1500 }, (_, n) => job(`a${n}`, { limit: { key: "a", concurrency: 2 } }));
    await jobs.add([...busy, job("b", { limit: { key: "b", concurrency: 2 } }), job("free")]);
    expect(ids(await claim(10))).toEqual(["a0", "a1", "b", "free"]);
  });

  test("a hold shows in its queue's stats, outlasts a pause, and ends when the queue is resumed", async () => {
    const { jobs, claim, exchange } = await open();
    await jobs.add([job("a"), job("b")]);
    const [first] = await claim(1);
    const { now } = await exchange({ settle: [settlement(first, { type: "backedOff", delay: HOUR })] });
    await jobs.pause("q", true);
    expect((await jobs.stats()).q.heldUntil).toBe(now + HOUR);
    await jobs.pause("q", false);
    expect((await jobs.stats()).q.heldUntil).toBeUndefined();
    expect(ids(await claim(2))).toEqual(["b"]);
  });

  test("a job expires counted from when it became ready, even in a paused queue", async () => {
    const { jobs, claim, stateOf } = await open();
    await jobs.pause("q", true);
    await jobs.add([
      job("a", { expires: 30 }),
      job("held", { expires: 30, held: true }),
      job("later", { expires: 30, delay: HOUR }),
    ]);
    await until(async () => (await claim(1)).length === 0 && (await stateOf("a")) === "dead");
    expect([(await jobs.get("a")).expired, await stateOf("held"), await stateOf("later")]).toEqual([
      true,
      "held",
      "scheduled",
    ]);
  });

  test("an id is remembered after its job is dropped, and a key for its window", async () => {
    const { jobs, claim, exchange } = await open();
    const unique = { key: "u", ttl: 1000 };
    await jobs.add([job("a", { remember: HOUR }), job("b", { unique })]);
    await exchange({ settle: (await claim(2)).map((one) => completed(one, 0)) });
    expect(await jobs.get("a")).toBeUndefined();
    expect(await jobs.add([job("a", { remember: HOUR }), job("c", { unique })])).toEqual([
      { id: "a", duplicate: true },
      { id: "b", duplicate: true },
    ]);
    await until(async () => !(await jobs.add([job("d", { unique })]))[0].duplicate);
  });

  test("finished jobs are kept for their time, then freed", async () => {
    const { store, jobs, claim, exchange } = await open();
    await jobs.add([job("short"), job("long")]);
    const [short, long] = await claim(2);
    await jobs.updateProgress(long, "50");
    await exchange({ settle: [completed(short, 1), completed(long)] });
    await until(async () => !(await store.tidy()) && !(await jobs.get("short")));
    expect(await jobs.get("long")).toMatchObject({
      state: "completed",
      result: '"out"',
      progress: "50",
      attempts: 1,
      finishedAt: expect.any(Number),
    });
  });

  test("pages neither skip nor repeat, though jobs go in between", async () => {
    const { jobs } = await open();
    await jobs.add([..."abcde"].map((id) => job(id, { delay: HOUR })));
    const first = await jobs.list("q", "scheduled", { limit: 2 });
    await jobs.act("delete", "b");
    const second = await jobs.list("q", "scheduled", { limit: 2, cursor: first.cursor });
    const third = await jobs.list("q", "scheduled", { limit: 2, cursor: second.cursor });
    expect([first, second, third].map(({ items }) => ids(items).join(""))).toEqual(["ab", "cd", "e"]);
    expect([third.cursor, (await jobs.stats()).q.counts.scheduled]).toEqual([undefined, 4]);
  });

  test("workers hear of new work, and of a job that is taken from them", async () => {
    const { store, jobs, claim } = await open();
    const heard = [];
    for (const topic of ["wake", "revoke"])
      await store.bus.subscribe(topic, (message) => heard.push(`${topic} ${message}`));
    await jobs.add([job("a")]);
    await claim(1);
    await jobs.act("cancel", "a");
    await until(() => heard.length === 2);
    expect(heard).toEqual(["wake q", "revoke a"]);
  });

  test("a job that is abandoned, cancelled and then retried starts afresh", async () => {
    const { jobs, claim, exchange } = await open();
    const added = job("a");
    await jobs.add([added]);
    const { createdAt } = await jobs.get("a");
    const [first] = await claim(1);
    await jobs.updateProgress(first, "50");
    await jobs.act("abandon", "a");
    await exchange({ settle: [settlement(first, { type: "retried", result: '"error"', delay: 0 })] });
    await jobs.act("cancel", "a");
    expect(await jobs.get("a")).toMatchObject({ state: "cancelled", abandoned: true, attempts: 1 });

    await jobs.act("retry", "a");
    const fresh = { ...added, stalls: 0, abandoned: false, runAt: expect.any(Number) };
    expect(await jobs.get("a")).toStrictEqual({
      ...fresh,
      state: "ready",
      attempts: 0,
      createdAt,
      startedAt: undefined,
      finishedAt: undefined,
      expired: false,
      result: undefined,
      progress: undefined,
    });
    expect(await claim(1, { token: "second" })).toStrictEqual([{ ...fresh, attempts: 1, token: "second" }]);
  });

  test("an attempt whose lease was lost adds nothing to the queue's totals", async () => {
    const { jobs, claim, exchange } = await open();
    await jobs.add([job("kept"), job("lost")]);
    const claimed = await claim(2);
    await jobs.act("cancel", "lost");
    await exchange({ settle: claimed.map((one) => completed(one, 0)) });
    expect((await jobs.stats()).q.totals).toEqual({
      enqueued: 2,
      completed: 1,
      retried: 0,
      dead: 0,
      attempts: 1,
      waited: 1,
      ran: 2,
    });
  });

  test("an expired lease stays with its worker while reclaiming is skipped", async () => {
    const { jobs, claim } = await open();
    await jobs.add([job("a")]);
    await claim(1, { lease: 0 });
    expect(await claim(1, { skipReclaim: true })).toEqual([]);
    expect(await claim(1)).toMatchObject([{ id: "a", stalls: 1 }]);
  });

  test("an abandoned job stops waiting, and its next worker is told", async () => {
    const { jobs, claim, exchange } = await open();
    await jobs.add([job("running"), job("ready"), job("held", { held: true }), job("later", { delay: HOUR })]);
    const [running] = await claim(1);
    for (const id of ["running", "ready", "held", "later"]) await jobs.act("abandon", id);
    await exchange({ settle: [settlement(running, { type: "retried", result: "1", delay: HOUR })] });
    expect([running.abandoned, (await claim(9)).map(({ abandoned }) => abandoned)]).toEqual([
      false,
      [true, true, true, true],
    ]);
  });

  test("a record changes together with its jobs, or not at all", async () => {
    const { store, jobs, claim, stateOf } = await open();
    await jobs.add([job("step"), job("timer", { delay: HOUR })]);
    const [step] = await claim(1);
    const change = {
      collection: "c",
      id: "r",
      version: 0,
      set: { a: "1" },
      settle: [completed(step)],
      act: [["cancel", "timer"]],
      add: [job("next")],
    };
    const stale = { ...change, settle: [completed({ ...step, token: "old" })] };
    expect(await store.records.commit([stale, { ...change, version: 5 }])).toEqual(["stale", "conflict"]);
    expect(await Promise.all(["step", "timer", "next"].map(stateOf))).toEqual(["running", "scheduled", undefined]);
    expect(await store.records.commit([change])).toEqual(["done"]);
    expect(await Promise.all(["step", "timer", "next"].map(stateOf))).toEqual(["completed", "cancelled", "ready"]);
  });
});
