// How long a call and an idle isolate last, to the millisecond, on a clock that the test moves.
import { beforeAll, expect, test } from "vitest";
import { refusalIn } from "../support/boundary.ts";
import { startStopped } from "../support/clock.ts";
import { onBothEngines } from "../support/engines.ts";
import { sharedProject } from "../support/fixtures.ts";
import { gate } from "../support/gate.ts";
import { until } from "../support/project.ts";

const MINUTE = 60_000;
const door = await gate();
const app = sharedProject({
  "app.yml": `
    sandboxes: { default: { engine: "\${ENGINE}", cpu: 60s, allow: ${door.allow} } }
    routes:
      GET /held: h.ts#held
      GET /hurried: { handler: h.ts#held, timeout: 7s }
      GET /calls: counter.ts
      GET /afterwards: { handler: late.ts#afterwards, timeout: 7s }
      GET /runaway: { handler: late.ts#runaway, timeout: 7s }
      GET /forget: late.ts#forget
      GET /marks: late.ts#marks
  `,
  "h.ts": `export default () => 1; export const held = async () => (await ${door.wait}).status;`,
  "counter.ts": "let calls = 0; export default () => ++calls;",
  "migrations/1.sql": "create table marks (name text)",
  "late.ts": `
    import { sql } from "runtime:app";
    const sleep = (ms) => new Promise((done) => setTimeout(done, ms));
    export async function afterwards(_, { db, signal }) {
      const aborted = new Promise((done) => signal.addEventListener("abort", done));
      console.log("waiting for the timeout");
      await aborted;
      await db.run(sql\`insert into marks values ('late')\`).catch((error) => console.log("refused:", error.message));
    }
    export function runaway(_, { db }) { (async () => { for (;;) await db.get(sql\`select 1\`); })().catch((error) => console.log(error.message)); }
    export function forget(_, { db }) { sleep(5).then(() => db.run(sql\`insert into marks values ('forgotten')\`)); }
    export const marks = async (_, { db }) => (await db.all(sql\`select name from marks\`)).map(({ name }) => name);
  `,
});
onBothEngines((engine) => {
  let server;
  beforeAll(async () => {
    server = await startStopped(app, engine);
  });

  /** The refusal of a request whose handler is held for as long as `meanwhile` takes. */
  async function heldWhile(path, meanwhile) {
    const answer = server.request(path);
    await door.holds(1);
    await meanwhile();
    door.open();
    return refusalIn(await answer);
  }

  test.each([
    ["/held", 30_000, "30s"],
    ["/hurried", 7000, "7s"],
  ])("the handler of %s has %dms", async (path, limit, written) => {
    const taking = (time) => heldWhile(path, () => server.advance(time));
    expect(await taking(limit - 1)).toBeUndefined();
    expect(await taking(limit)).toMatch(new RegExp(`^504 .*timeout of ${written}`));
  });

  test("a call that has timed out gets no more host calls, but one that has returned may finish what it began", async () => {
    const answer = server.request("/afterwards");
    await server.logged("waiting for the timeout");
    await server.advance(7000);
    expect((await answer).status).toBe(504);
    await server.logged(/refused: .*timeout of 7s/);
    await server.get("/forget");
    await until(async () => (await server.get("/marks")).length > 0);
    expect(await server.get("/marks")).toEqual(["forgotten"]);
  });

  test("what a handler leaves running loses its reach after one more timeout", async () => {
    await server.get("/runaway");
    await server.advance(2 * 7000);
    await server.logged("its time is up");
  });

  test.runIf(engine.ENGINE === "isolate")(
    "an isolate is kept through 5 idle minutes, and dropped by the next sweep",
    async () => {
      expect(await server.get("/calls")).toBe(1);
      await server.advance(5 * MINUTE);
      expect(await server.get("/calls")).toBe(2);
      // An answer can leave before its isolate is marked as used, so a first try may come too soon.
      await until(async () => {
        await server.advance(5 * MINUTE);
        await server.advance(MINUTE / 2);
        return (await server.get("/calls")) === 1;
      });
    },
  );
});
