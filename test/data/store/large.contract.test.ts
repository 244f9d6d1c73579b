// No trip to a store carries much more than BATCH_BYTES, however large the things that it is asked for.
import { expect, test } from "vitest";
import { batchLength } from "../../../runtime/data/store/batcher.ts";
import { onEveryStore } from "../../support/stores.ts";

const MB = 2 ** 20;
const payload = "x".repeat(MB);
const spec = { queue: "q", name: "n", priority: 0, keep: 60_000 };
const jobsOf = (count, more = {}) =>
  Array.from({ length: count }, (_, n) => ({ id: `j${n}`, spec: { ...spec, ...more }, payload }));
const claim = (jobs, more) =>
  jobs.exchange({ queue: "q", settle: [], renew: [], claim: 100, token: "t", lease: 60_000, ...more });

test("a batch ends with the item that fills it", () => {
  const weigh = (size) => size;
  expect(batchLength([MB, 3 * MB, 1], { weigh })).toBe(2);
  expect(batchLength([1, 9 * MB, 1], { weigh }, 1)).toBe(1);
  expect(batchLength([1, 1, 1], { count: 2, weigh })).toBe(2);
});

onEveryStore((backend) => {
  test.each([
    ["plain", {}],
    ["expiring", { expires: 60_000 }],
    ["limited", { limit: { key: "k", concurrency: 100 } }],
    ["once delayed", { delay: 1 }],
  ])("a claim of %s jobs stops at its size, and says that there is more", async (_, more) => {
    const { jobs } = await backend.open();
    await jobs.add(jobsOf(10, more));
    await expect.poll(async () => (await claim(jobs, { claim: 1 })).claimed.length).toBe(1);
    const first = await claim(jobs);
    expect([first.claimed.length, first.wait]).toEqual([4, 0]);
    expect((await claim(jobs, { claimBytes: 1 })).claimed).toHaveLength(1);
  });

  test("a page of large jobs is short, and its cursor leads to the rest", async () => {
    const { jobs } = await backend.open();
    await jobs.add(jobsOf(6));
    const first = await jobs.list("q", "ready", { limit: 100 });
    const second = await jobs.list("q", "ready", { limit: 100, cursor: first.cursor });
    expect([first, second].map(({ items }) => items.map(({ id }) => id).join(""))).toEqual(["j0j1j2j3", "j4j5"]);
    expect(second.cursor).toBeUndefined();
  });

  test("many large records and values are written and read at once", async () => {
    const { records, values } = await backend.open();
    const ids = Array.from({ length: 20 }, (_, n) => String(n));
    await Promise.all(ids.map((id) => records.commit([{ collection: "c", id, version: 0, set: { a: id + payload } }])));
    await Promise.all(ids.map((id) => values.set("last", id + payload)));
    const found = await records.read(ids.map((id) => ({ collection: "c", id })));
    expect(found.map(({ fields }) => fields.a.replace(payload, ""))).toEqual(ids);
    expect((await values.get("last")).replace(payload, "")).toBe("19");
  });
});
