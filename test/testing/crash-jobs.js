// Jobs for crash-test.test.ts, which refers to some of their lines.
import { sql } from "runtime:app";

const charge = (headers) => fetch("https://pay.example/charges", { method: "POST", headers, body: '{"amount":5}' });
const note = (db, text) => db.run(sql`insert into notes (text) values (${text})`);
const claim = async (db, id) => (await db.run(sql`insert into seen values (${id}) on conflict do nothing`)).changes > 0;
const receipt = { to: "ada@shop.example", subject: "Receipt", text: "Thanks" };

export async function bareRequest() {
  await charge();
}
export const randomKey = () => charge({ "idempotency-key": crypto.randomUUID() }).then(() => {});
export const keyOfAttempt = (_, { job }) => charge({ "idempotency-key": `${job.id}-${job.attempt}` }).then(() => {});
export const plainInsert = (_, { db }) => note(db, crypto.randomUUID());
export const increment = (_, { db }) =>
  db.run(sql`update accounts set balance = balance - 5, touched = ${Date.now()} where id = 1`);
export const counter = (_, { kv }) => kv.incr("count");
export const randomFile = (_, { files }) => files.write(`out/${crypto.randomUUID()}.txt`, "x");
export const bareMail = (_, { mail }) => mail.send(receipt);
export const bareEnqueue = (_, { jobs }) => jobs.enqueue("other", { n: 1 });
export const bareStart = (_, { workflows }) => workflows.start("safeFlow");
export const bareBroadcast = (_, { broadcast }) => broadcast("news", { type: "paid" });
export async function markFirst({ id }, { kv, job }) {
  if (await kv.set(`done:${id}`, true, { ifAbsent: true })) await charge({ "idempotency-key": job.id });
}
export async function enqueueAfterCommit({ id }, { db, jobs }) {
  if (await db.transaction((tx) => claim(tx, id))) await jobs.enqueue("other", {}, { id: `after-${id}` });
}
export async function stuckHalfway(_, { db }) {
  const { changes } = await db.run(sql`update accounts set status = 'working' where id = 1 and status = 'new'`);
  if (changes > 0) await db.run(sql`update accounts set status = 'done' where id = 1`);
}
export const uniqueInsert = ({ id }, { db }) => db.run(sql`insert into seen values (${id})`);
export async function markLast({ id }, { kv }) {
  if (await kv.get(`done:${id}`)) return;
  await charge();
  await kv.set(`done:${id}`, true);
}
const sent = new Set();
export async function memoryGuard({ id }, { mail }) {
  if (sent.has(id)) return;
  sent.add(id);
  await mail.send(receipt);
}

export const keyOfJob = (_, { job }) => charge({ "Idempotency-Key": job.id }).then(() => {});
export async function storedKey({ id }, { kv }) {
  await kv.set(`key:${id}`, crypto.randomUUID(), { ifAbsent: true });
  await charge({ "idempotency-key": await kv.get(`key:${id}`) });
}
export const put = () =>
  fetch("https://pay.example/plans/1", { method: "PUT", body: `{"at":${Date.now()}}` }).then(() => {});
export async function reads(_, { db, kv }) {
  await Promise.all([fetch("https://pay.example/rates"), db.all(sql`select * from accounts`), kv.get("a")]);
}
export const upsert = (_, { db }) =>
  db.run(sql`insert into accounts (id, balance, touched) values (2, 7, ${Date.now()})
    on conflict (id) do update set balance = excluded.balance, touched = excluded.touched`);
export const guarded = ({ id }, { db }) =>
  db.transaction(async (tx) => {
    if (!(await claim(tx, id))) return;
    await tx.run(sql`update accounts set balance = balance - 5 where id = 1`);
    await tx.jobs.enqueue("other", { id });
    await tx.workflows.start("safeFlow");
    await tx.mail.send(receipt);
    await tx.broadcast("news", { type: "paid" });
  });
export const writtenOnce = ({ id }, { db }) =>
  db.run(sql`insert into tokens (owner, token) values (${id}, ${crypto.randomUUID()}) on conflict do nothing`);
export async function generatedIds(_, { db, jobs }) {
  for (const owner of ["a", "b"])
    await db.run(sql`insert into tokens (owner, token) values (${owner}, 't') on conflict do nothing`);
  await jobs.enqueue("other", await db.get(sql`select id from tokens where owner = 'b'`), { id: "token-b" });
}
export const setValue = (_, { kv }) => kv.set("last", { at: new Date().toISOString(), n: 1 }, { ttl: "1h" });
export const sameFile = ({ id }, { files }) => files.write(`out/${id}.txt`, `made at ${Date.now()}`);
export const namedWork = async ({ id }, { jobs, workflows }) => {
  await jobs.enqueue("other", {}, { id, delay: "1h" });
  await workflows.start("safeFlow", {}, { id });
};
export const removal = (_, { db }) => db.run(sql`delete from accounts where id = 1`);
export async function answerKept(_, { db, job }) {
  const { id } = await (await charge({ "idempotency-key": job.id })).json();
  await db.run(sql`update accounts set status = ${id} where id = 1`);
}
export function other() {}
export function refuse() {
  throw new Error("no");
}
