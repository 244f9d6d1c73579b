import { sql } from "appyml/testing";
import { expect, test } from "vitest";
import { startEarshot } from "./earshot.ts";

const { app, signUp, startTeam, mailTo, linkFor } = await startEarshot();

async function pay({ owner, path }) {
  const checkout = (await owner.submit(`${path}/billing`)).headers.get("location");
  await fetch(checkout, { method: "POST", redirect: "manual" });
  return checkout;
}

test("an invitation makes one member, who cannot do what an owner does", async () => {
  const [{ owner, path }, guest, stranger] = [await startTeam(), await signUp(), await signUp()];
  await owner.submit(`${path}/members`, { email: guest.email });
  const link = await linkFor(guest);
  expect([(await guest.submit(link)).status, (await stranger.submit(link)).status]).toEqual([303, 404]);
  for (const page of ["", "/members", "/feedback.csv"])
    expect([(await guest.get(path + page)).status, (await stranger.get(path + page)).status]).toEqual([200, 404]);
  expect((await guest.submit(`${path}/members`, { email: stranger.email })).status).toBe(403);
  expect((await guest.submit(`${path}/billing`)).status).toBe(403);

  const { id } = await app.db.get(sql`select id from users where email = ${guest.email}`);
  await owner.submit(`${path}/members/${id}/remove`);
  expect((await guest.get(path)).status).toBe(404);
});

test("paying unlocks streamed answers, and a repeated webhook changes nothing", async () => {
  const team = await startTeam();
  const ask = () => team.owner.submit(`${team.path}/ask`, { question: "What is wrong?" });
  await team.hear("Search is slow");
  expect((await ask()).status).toBe(402);
  await fetch(await pay(team), { method: "POST", redirect: "manual" });
  await app.drain();
  expect(await mailTo(team.owner)).toMatchObject([{ subject: "Support has a new plan" }]);
  const words = [...(await ask()).text.matchAll(/^data: ?(.*)/gm)].map(([, data]) => JSON.parse(data).text);
  expect(words.slice(-3)).toEqual([" “Search", " is", " slow”"]);
});

test("an answer from Stripe that is slow does not undo a later one", async () => {
  const { id } = await startTeam();
  const tell = (event) =>
    app.post(
      "/hooks/stripe",
      { id: event, type: "customer.subscription.updated", data: { object: { id: "sub_slow" } } },
      { signedFor: "stripe" },
    );
  const stored = () => app.db.get(sql`select plan from subscriptions where id = 'sub_slow'`);
  let isCancelled = false;
  app.stubFetch(/sub_slow$/, async () => {
    if (isCancelled) return Response.json({ status: "canceled", metadata: { team: id } });
    isCancelled = true;
    await tell("evt_cancelled");
    await expect.poll(stored).toBeTruthy();
    return Response.json({ status: "active", metadata: { team: id } });
  });
  await tell("evt_paid");
  await app.drain();
  expect([await stored(), await app.db.get(sql`select plan from teams where id = ${id}`)]).toEqual([
    { plan: "free" },
    { plan: "free" },
  ]);
});

test("a team that paid twice keeps its plan until both subscriptions have ended", async () => {
  const { owner, path, id } = await startTeam();
  const checkouts = [await owner.submit(`${path}/billing`), await owner.submit(`${path}/billing`)];
  const urls = checkouts.map(({ headers }) => headers.get("location"));
  for (const url of urls) await fetch(url, { method: "POST", redirect: "manual" });
  await app.drain();
  const plans = [];
  for (const url of urls) {
    await fetch(url.replace("/checkout/", "/v1/subscriptions/sub_"), { method: "DELETE" });
    await app.drain();
    plans.push((await app.db.get(sql`select plan from teams where id = ${id}`)).plan);
  }
  expect(plans).toEqual(["pro", "free"]);
});

test("an owner who is removed cannot come back by an invitation of their own", async () => {
  const [{ owner, path }, other] = [await startTeam(), await signUp()];
  await owner.submit(`${path}/members`, { email: other.email, role: "owner" });
  await other.submit(await linkFor(other));
  await other.submit(`${path}/members`, { email: other.email, role: "owner" });
  const { id } = await app.db.get(sql`select id from users where email = ${other.email}`);
  await owner.submit(`${path}/members/${id}/remove`);
  expect([(await other.submit(await linkFor(other))).status, (await other.get(path)).status]).toEqual([404, 404]);
});

test("only Stripe can call the webhook", async () => {
  const event = { id: "evt_1", type: "invoice.paid", data: { object: {} } };
  expect((await app.post("/hooks/stripe", event)).status).toBe(401);
  expect((await app.post("/hooks/stripe", event, { signedFor: "stripe" })).status).toBe(204);
});

test("the export is safe to open in a spreadsheet", async () => {
  const { owner, path, hear } = await startTeam();
  await hear('=1+1, "really"', new Date(0));
  expect((await owner.get(`${path}/feedback.csv`)).text).toBe(
    `created_at,author,kind,text\n1970-01-01T00:00:00.000Z,A user,problem,"'=1+1, ""really"""\n`,
  );
});

test("the workflow and the nightly job can be cut off anywhere", async () => {
  const team = await startTeam();
  const subscription = `sub_${(await pay(team)).split("/").at(-1)}`;
  await team.hear("Yesterday's news", new Date(Date.now() - 86_400_000));
  expect(await app.crashTest("syncPlan", { subscription })).toEqual({ safe: true, findings: [] });
  expect(await app.crashTest("sendDigests")).toEqual({ safe: true, findings: [] });
});

test("each night, a team gets one digest of the day before", async () => {
  const { owner, hear } = await startTeam();
  await hear("Search is slow", new Date("2100-01-01T12:00:00Z"));
  await app.clock.advanceTo("2100-01-02T03:00:01Z");
  await app.drain();
  await app.enqueue("sendDigests");
  await app.drain();
  expect(await mailTo(owner)).toMatchObject([{ subject: "Yesterday in Support" }]);
});
