import { startApp } from "appyml/testing";
import { afterAll, expect, test } from "vitest";

const app = await startApp({ config: import.meta.dirname });
afterAll(() => app.stop());

const order = (total: number, card = "ok") => ({ total, card, items: [{ sku: "kettle" }] });
const stock = async () => (await app.get("/stock")).body;

test("a small order is charged and shipped", async () => {
  const run = await app.runWorkflow("order", order(20));
  expect(run).toMatchObject({ state: "completed", output: { parcels: [{ sku: "kettle" }] } });
  expect(await stock()).toContainEqual({ sku: "kettle", available: 9 });
});

test("no step minds being cut off and run again, nor does a refund", async () => {
  expect(await app.crashTest("order", order(20))).toEqual({ safe: true, findings: [] });
  expect(await app.crashTest("order", order(2000))).toEqual({ safe: true, findings: [] });
}, 30_000);

test("a large order waits for approval", async () => {
  const { id } = (await app.post("/orders", order(1500))).body;
  await app.drain();
  expect((await app.get(`/orders/${id}`)).body.steps).toMatchObject({ approve: "waiting", ship: "pending" });
  await app.post(`/orders/${id}/approval`, { by: "finance" });
  expect((await app.finishRun(id)).state).toBe("completed");
});

test("an order that nobody approves in two days is refunded", async () => {
  const before = await stock();
  expect(await app.runWorkflow("order", order(2000))).toMatchObject({ state: "failed", error: { step: "approve" } });
  expect((await app.get("/charges")).body).toContainEqual(expect.objectContaining({ amount: 2000, refunded: 1 }));
  expect(await stock()).toEqual(before);
});

test("a declined card releases the stock", async () => {
  const before = await stock();
  expect((await app.runWorkflow("order", order(20, "declined"))).error?.message).toContain("declined");
  expect(await stock()).toEqual(before);
});
