import assert from "node:assert/strict";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../support/project.ts";
import { HttpClient } from "./http-client.ts";
import { Ledger } from "./ledger.ts";
import { PATIENCE_MS } from "./load.ts";
import { inMegabytes, MB, peakMemory } from "./memory.ts";

const LARGE_BODY = JSON.stringify("x".repeat(1_000_000));
const MOST_CALLS = 10_000;
const MOST_GROWTH = 768 * MB;

const files = (ledger) => ({
  "app.yml": `
    use: { http: [] }
    logging: { level: silent }
    sandboxes:
      default: { timeout: 5m, allow: { fetch: ["${ledger}"] } }
    routes:
      POST /healthy: healthy.ts
      POST /busy: busy.ts
      POST /slow: slow.ts
  `,
  "healthy.ts": "export default () => {}",
  "busy.ts": "export default () => { for (const end = Date.now() + 20; Date.now() < end; ); }",
  // Its calls all wait for one answer from the ledger, which the drill holds back.
  "slow.ts": `let gate; export default async (input) => { await (gate ??= fetch("http://${ledger}/began/gate")); return typeof input.body; }`,
});

/** Runs `flood`, and checks that it was shed with 503s, in bounded memory, beside a route that still answers. */
async function overload(drill, flood) {
  const ledger = drill.own(await Ledger.start(), (made) => made.close());
  const server = await drill.app(files(ledger.host))();
  const client = drill.own(new HttpClient(), (made) => made.close());
  const [pid] = await server.children();
  const isHealthy = async () => assert.equal(await client.post(`${server.url}/healthy`), 204);
  await isHealthy();
  const before = peakMemory(pid);
  const answers = [];
  let unanswered = 0;
  const note = async (answering) => {
    const began = performance.now();
    unanswered++;
    answers.push({ status: await answering, took: performance.now() - began });
    unanswered--;
  };
  const refusals = () => answers.filter(({ status }) => status === 503);
  const sees = (condition) =>
    until(condition, PATIENCE_MS).catch(() => {
      const growth = inMegabytes(peakMemory(pid) - before);
      throw new Error(`${unanswered} calls wait, ${refusals().length} were refused, and memory grew by ${growth}`);
    });
  const keepsUp = (most) => sees(() => unanswered <= most);
  const isShedding = (count) => sees(() => refusals().length >= count).then(isHealthy);
  await flood({ server, ledger, client, note, isShedding, keepsUp });
  await keepsUp(0);

  const growth = peakMemory(pid) - before;
  const times = refusals()
    .map(({ took }) => took)
    .sort((a, b) => a - b);
  Object.assign(drill.figures, { acknowledged: answers.length - times.length, refused: times.length });
  drill.notes.push(`median 503 in ${Math.round(times[times.length >> 1])} ms`, `peak memory +${inMegabytes(growth)}`);
  const others = new Set(answers.map(({ status }) => status).filter((status) => ![200, 204, 503].includes(status)));
  assert.deepEqual([...others], [], "Every call must be served or get a 503");
  assert.ok(times.length < answers.length, "No call was served");
  assert.ok(growth < MOST_GROWTH, `Memory grew by ${inMegabytes(growth)}`);
  await isHealthy();
}

/** A handler that can serve 50 calls a second is offered ten times that. */
export const busyHandler = (drill) =>
  overload(drill, async ({ server, client, note, isShedding, keepsUp }) => {
    const count = drill.sized(2500, 15_000);
    for (let sent = 0; sent < count; sent += 5, await sleep(10))
      for (let call = 0; call < 5; call++) note(client.post(`${server.url}/busy`));
    await isShedding(count / 10);
    await keepsUp(0);
    assert.equal(await client.post(`${server.url}/busy`), 204);
  });

/** Sends requests down one connection without waiting, and gives a promise of the status of each. */
function pipeline(drill, { url }, heads) {
  const socket = drill.own(connect(new URL(url).port, "127.0.0.1"), (made) => made.destroy());
  const waiting = [];
  const statuses = heads.map(() => new Promise((done) => waiting.push(done)));
  let unread = "";
  socket.on("data", (data) => {
    const parts = (unread + data).split(/HTTP\/1\.1 (\d{3})/);
    unread = parts.pop();
    for (let at = 1; at < parts.length; at += 2) waiting.shift()(Number(parts[at]));
  });
  socket.on("error", () => {}).on("close", () => waiting.splice(0).map((done) => done(0)));
  socket.write(heads.map((head) => `${head}\r\nhost: drill\r\n\r\n`).join(""));
  return { socket, statuses };
}

/** More calls than an isolate may have, to a handler that waits for something slow. */
export const slowHandler = (drill) =>
  overload(drill, async ({ server, ledger, client, note, isShedding, keepsUp }) => {
    ledger.hold();
    // Pipelined, as a connection each would pass the usual limit on open files.
    for (let connection = 0; connection < MOST_CALLS / 100; connection++) {
      const heads = ["POST /healthy HTTP/1.1", ...Array(100).fill("POST /slow HTTP/1.1")];
      const [first, ...rest] = pipeline(drill, server, heads).statuses;
      for (const status of rest) note(status);
      // Its answer shows that the calls behind it have been read.
      await first;
    }
    const count = drill.sized(200, 10_000);
    for (let sent = 0; sent < count; sent++) {
      note(client.post(`${server.url}/slow`));
      await keepsUp(MOST_CALLS + 100);
    }
    await isShedding(count);
    ledger.release();
  }).then(() => assert.equal(drill.figures.acknowledged, MOST_CALLS));

/** Bodies of 1MB, to a handler that waits for something slow. */
export const largeBodies = (drill) =>
  overload(drill, async ({ server, ledger, client, note, isShedding, keepsUp }) => {
    ledger.hold();
    const count = drill.sized(300, 3000);
    for (let sent = 0; sent < count; sent++) {
      note(client.post(`${server.url}/slow`, LARGE_BODY));
      await keepsUp(80);
    }
    await isShedding(count - 70);
    ledger.release();
  });

/** Bodies of 1MB that all stop one byte short, and so reach no handler until the drill goes on. */
export const unfinishedBodies = (drill) =>
  overload(drill, async ({ server, note, isShedding, keepsUp }) => {
    const head = `POST /healthy HTTP/1.1\r\ncontent-type: application/json\r\ncontent-length: ${LARGE_BODY.length}`;
    const most = Buffer.from(LARGE_BODY.slice(0, -1));
    const [uploads, count] = [[], drill.sized(300, 900)];
    while (uploads.length < count) {
      const { socket, statuses } = pipeline(drill, server, [head]);
      uploads.push({ socket, answered: note(statuses[0]) });
      socket.write(most);
      await keepsUp(150);
    }
    await isShedding(count - 140);
    for (const { socket, answered } of uploads) {
      socket.write('"');
      await answered;
    }
  });
