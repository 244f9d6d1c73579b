import { expect, test } from "vitest";
import { callableApp } from "../../support/callable-app.ts";
import { problemsOf, project } from "../../support/fixtures.ts";
import { until } from "../../support/project.ts";
import { connect } from "../../support/sockets.ts";

const driver = callableApp(
  { env: {} },
  {
    "app.yml": `
      include: calls.yml
      middleware: { who: h.ts#who }
      channels:
        room: { path: /room, cable: true, use: [who], handler: h.ts, streams: [room], presence: true, messages: { status: {} } }
        clock: { path: /clock, handler: clock.ts, every: 20ms, messages: { add: {} } }
    `,
    "h.ts": `
      export const who = ({ input, next }, ctx) => { ctx.user = { id: input.query.user }; return next(); };
      export const connect = ({ query }, { socket }) => query.greet && socket.send({ hello: true });
      export const status = (info, { socket, user }) => socket.track(user.id, info);
    `,
    "clock.ts": `
      const slowly = async ({ state }, name) => { await new Promise((done) => setTimeout(done, 5)); state[name] = (state[name] ?? 0) + 1; };
      export const tick = async (_, { socket }) => { await slowly(socket, "ticks"); socket.send(socket.state); };
      export const add = (_, { socket }) => slowly(socket, "added");
      export const disconnect = (_, { kv, socket }) => kv.set("ended", socket.state.added);
    `,
  },
);
const open = (path, options) => connect(driver.server, path, options);

test("a change of presence info is told once, from whichever tab, and a new tab changes nothing", async () => {
  const [watcher, first] = [await open("/room?user=w"), await open("/room?user=a")];
  await watcher.take(2);
  first.send({ type: "status", is: "busy" });
  expect(await watcher.next()).toEqual({
    type: "presence",
    event: "join",
    changed: true,
    stream: "room",
    id: "a",
    info: { is: "busy" },
  });
  await open("/room?user=a");
  for (const is of ["busy", "away"]) first.send({ type: "status", is });
  expect((await watcher.next()).info).toEqual({ is: "away" });
  expect(await driver.call("presence.list", "room")).toContainEqual({ id: "a", info: { is: "away" } });
});

test("a list of users is reached, and disconnected", async () => {
  const clients = await Promise.all(["1", "2", "3"].map((user) => open(`/room?user=${user}`)));
  await driver.call("broadcast", { user: [1, "1", "2"] }, { n: 1 });
  await driver.call("broadcast", { channel: ["room"] }, { n: 2 });
  const heard = await Promise.all(clients.map((client, index) => client.take(index < 2 ? 2 : 1, ({ n }) => n)));
  expect(heard).toEqual([[{ n: 1 }, { n: 2 }], [{ n: 1 }, { n: 2 }], [{ n: 2 }]]);
  await driver.call("disconnect", { user: ["1", "2"] }, "bye");
  expect(await Promise.all(clients.slice(0, 2).map(({ closed }) => closed))).toEqual([
    [4000, "bye"],
    [4000, "bye"],
  ]);
});

test("on a cable, what connect sends comes before the confirmation", async () => {
  const client = await open("/cable?user=c&greet=1");
  client.send({ command: "subscribe", identifier: '{"channel":"room"}' });
  const frames = await client.take(2, ({ identifier }) => identifier);
  expect(frames.map(({ type, message }) => type ?? message)).toEqual([{ hello: true }, "confirm_subscription"]);
});

test("tick runs for each socket, in turn with its messages", async () => {
  const client = await open("/clock");
  for (let n = 0; n < 30; n++) client.send({ type: "add" });
  await client.next(({ added }) => added === 30);
  const ticks = client.inbox.map(({ ticks }) => ticks);
  expect(new Set(ticks).size).toBe(ticks.length);
  client.socket.close();
  expect(await until(() => driver.call("kv.get", "ended"))).toBe(30);
});

test("every needs a tick", async () => {
  const [problem] = await problemsOf({
    "app.yml": "channels: { c: { path: /c, every: 1s, handler: h.ts } }",
    "h.ts": "export {};",
  });
  expect(problem.message).toBe('h.ts has no export named "tick"');
});

test("the generator maps Rails's names to the lifecycle exports", async () => {
  const app = project({ "app.yml": "app: { name: a }" });
  await app.run(["generate", "channel", "Chat", "subscribed", "unsubscribed", "receive", "typing"]);
  expect(app.read("handlers/channels/Chat.ts").match(/(?<=export const )\w+/g)).toEqual([
    "connect",
    "disconnect",
    "receive",
    "typing",
  ]);
  const client = await connect(await app.start(), "/Chat");
  expect([await client.ask("hi"), await client.ask({ type: "typing", text: "a" })]).toEqual([
    "hi",
    { type: "typing", text: "a" },
  ]);
});

test.each([
  "*",
  "https://a.example/",
  "https://*.a.example",
  "http://localhost:*",
  "https://pr-*.a.example",
  "capacitor://localhost",
])("the origin %s may be listed anywhere", async (origin) => {
  const origins = [origin];
  const middleware = { a: { type: "cors", origins }, b: { type: "csrf", origins } };
  expect(await problemsOf(JSON.stringify({ sockets: { origins }, middleware }))).toEqual([]);
});

test("credentials are not offered to every host, however that is written", async () => {
  const problems = await problemsOf('middleware: { a: { type: cors, credentials: true, origins: ["https://*"] } }');
  expect(problems).toMatchObject([{ fix: "List the origins by name." }]);
});
