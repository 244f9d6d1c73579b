import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { callableApp } from "../../../support/callable-app.ts";
import { until } from "../../../support/project.ts";
import { connect } from "../../../support/sockets.ts";
import { railsConsumer } from "./clients.ts";

const driver = callableApp(
  { env: {} },
  {
    "app.yml": `
      app: { name: paths, secret: secret }
      include: calls.yml
      middleware:
        ticket: { handler: h.ts#ticket, when: { if: input.query.ticket } }
        gatekeeper: { type: auth, handler: h.ts#gatekeeper, when: { if: input.query.gate } }
        perCable: { type: rateLimit, limit: 1, period: 1h, key: "{{ input.query.once }}", when: { if: input.query.once } }
        maybe: { type: auth, optional: true, jwt: { secret: a-secret-of-thirty-two-characters } }
        byPath:
          type: auth
          jwt: { secret: a-secret-of-thirty-two-characters }
          when: { path: [/admin/*, /room/staff, "/room/1:é", /team/:id/feed, /seat/7, /files/secret/*, /docs/*rest] }
        byCondition: { handler: h.ts#deny, when: { if: 'input.path contains "/hidden"' } }
        byParam: { handler: h.ts#deny, when: { if: 'input.params.room and input.params.room == "42"' } }
        slow: { type: rateLimit, limit: 2, period: 1h, when: { path: /slow } }
        reader: h.ts#reader
        own: { handler: h.ts#deny, when: { path: /own/no } }
        notByCable: { handler: h.ts#deny, when: { path: /cable } }
      use: { channels: [ticket, gatekeeper, perCable, maybe, byPath, byCondition, byParam, slow, reader] }
      channels:
        admin: { path: /admin/:area, cable: true, handler: h.ts }
        room: { path: /room/:room, cable: true, handler: h.ts }
        team: { path: /team/:id/feed, cable: true }
        seat: { path: /seat/:n, cable: true, params: { properties: { n: { type: integer, default: 7 } } } }
        files: { path: /files/*rest, cable: true }
        docs: { path: /docs/*rest, cable: true }
        hidden: { path: /hidden, cable: true }
        slow: { path: /slow, cable: true }
        vault: { path: /vault, cable: true }
        own: { path: /own/:word, cable: true, use: [own] }
        plain: { path: /plain, cable: true, use: [notByCable] }
        pathless: { cable: true, handler: h.ts }
    `,
    "h.ts": `
      import { Forbidden } from "runtime:app";
      export const deny = () => { throw new Forbidden("No"); };
      export async function ticket({ input, next }, { kv }) {
        if ((await kv.incr(input.query.ticket)) > 1) throw new Forbidden("Used");
        return next();
      }
      export const gatekeeper = ({ path }) => path !== "/room/closed" && { id: 1 };
      export function reader({ input, next }, ctx) {
        if (input.path === "/vault" || input.path === "/room/a:b") throw new Forbidden("No");
        if (ctx.user) ctx.user = { ...ctx.user, plan: "gold" };
        return next();
      }
      export const connect = ({ path, params }, { socket, user }) => socket.send({ path, params, plan: user?.plan });
    `,
  },
);

function tokenOf(claims) {
  const parts = [{ alg: "HS256" }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url"));
  const signature = createHmac("sha256", "a-secret-of-thirty-two-characters").update(parts.join("."));
  return [...parts, signature.digest("base64url")].join(".");
}

test.each([
  [{ channel: "admin", area: "x" }, "rejected"],
  [{ channel: "AdminChannel", area: "x" }, "rejected"],
  [{ channel: "admin" }, "rejected"],
  [{ channel: "admin", area: "../room/x" }, "rejected"],
  [{ channel: "admin", area: ".." }, "rejected"],
  [{ channel: "room", room: "staff" }, "rejected"],
  [{ channel: "room", room: ["st", "aff"] }, "rejected"],
  [{ channel: "room", room: "1:é" }, "rejected"],
  [{ channel: "room", room: "a:b" }, "rejected"],
  [{ channel: "room", room: 42 }, "rejected"],
  [{ channel: "pathless", room: "42" }, "rejected"],
  [{ channel: "team", id: "" }, "rejected"],
  [{ channel: "team", id: "a/b" }, "rejected"],
  [{ channel: "team", id: "a?b#c%" }, "rejected"],
  [{ channel: "seat", n: "07" }, "rejected"],
  [{ channel: "seat" }, "rejected"],
  [{ channel: "files", rest: "secret/pay" }, "rejected"],
  [{ channel: "files", rest: "open/../secret/pay" }, "rejected"],
  [{ channel: "docs", rest: "a" }, "rejected"],
  [{ channel: "hidden" }, "rejected"],
  [{ channel: "vault" }, "rejected"],
  [{ channel: "own", word: "no" }, "rejected"],
  [{ channel: "plain" }, "rejected"],
  [{ channel: "room", room: "lobby" }, "connected"],
  [{ channel: "room" }, "connected"],
  [{ channel: "seat", n: 8 }, "connected"],
  [{ channel: "files", rest: "open/pay" }, "connected"],
  [{ channel: "own", word: "yes" }, "connected"],
  [{ channel: "pathless" }, "connected"],
])("an anonymous subscription to %j is %s", async (identifier, expected) => {
  expect(await railsConsumer(driver.server).verdict(identifier)).toBe(expected);
});

test.each(["/%76ault", "/vault/", "/room/a%3Ab", "/room/st%61ff", "/seat/07", "/team//feed", "/files/secret%2Fpay"])(
  "a guard sees %s as the router does",
  (path) => expect(connect(driver.server, path)).rejects.toThrow(/40[13]/),
);

test("a channel's own middleware for /cable leaves its path open", async () => {
  expect((await connect(driver.server, "/plain")).socket.readyState).toBe(1);
});

test("whoever the guard admits gets in by cable, with the params as sent and the user that middleware made", async () => {
  const { subscribe } = railsConsumer(driver.server, `?token=${tokenOf({ id: 1 })}`);
  const [admin, pathless] = [subscribe({ channel: "admin", area: 5 }), subscribe("pathless")];
  await until(() => admin.events[1] && pathless.events[1]);
  expect([admin.events[0], pathless.events[0]]).toEqual([
    { path: "/admin/5", params: { area: 5 }, plan: "gold" },
    { path: "/cable", params: {}, plan: "gold" },
  ]);
});

test("a rate limit on a channel's path counts subscriptions, and one for all channels counts a cable once", async () => {
  await connect(driver.server, "/slow");
  const { verdict } = railsConsumer(driver.server, "?once=a");
  const verdicts = [await verdict({ channel: "slow", n: 1 }), await verdict({ channel: "slow", n: 2 })];
  expect([...verdicts, await verdict("pathless")]).toEqual(["connected", "rejected", "connected"]);
});

test("middleware that does not read the path runs once for a cable, so a one-time ticket works", async () => {
  const { verdict } = railsConsumer(driver.server, "?ticket=t");
  const verdicts = [{ channel: "room", room: "a" }, { channel: "admin" }, "vault", "pathless"].map(verdict);
  expect(await Promise.all(verdicts)).toEqual(["connected", "rejected", "rejected", "connected"]);
});

test("an auth handler that reads the path is asked about each channel", async () => {
  const { verdict } = railsConsumer(driver.server, "?gate=1");
  const verdicts = ["open", "closed"].map((room) => verdict({ channel: "room", room }));
  expect(await Promise.all(verdicts)).toEqual(["connected", "rejected"]);
});

test("a cable cannot subscribe once its token has expired", async () => {
  // On a slow machine the token may expire before the cable is open. Then it tries a longer one.
  for (let life = 1; ; life *= 2) {
    const exp = Math.ceil(Date.now() / 1000) + life;
    const client = await connect(driver.server, `/cable?token=${tokenOf({ id: 1, exp })}`);
    if ((await client.next()).type !== "welcome") continue;
    await until(() => Date.now() > exp * 1000);
    for (const channel of ["pathless", "room"])
      client.send({ command: "subscribe", identifier: JSON.stringify({ channel }) });
    const answers = await client.take(2, ({ type }) => type !== "ping");
    return expect(answers.map(({ type }) => type)).toEqual(Array(2).fill("reject_subscription"));
  }
});
