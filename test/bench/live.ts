// A click in a live component, from the event to its patch.
import { once } from "node:events";
import { WebSocket } from "ws";
import { Project } from "../support/project.ts";
import { compare } from "./compare.ts";
import { PRODUCTION, peer } from "./wrk.ts";

const SOCKETS = 32;
const VIEW = '<b>{{ count }}</b><button live-click="add">Add</button>{% for row in rows %}<p>{{ row }}</p>{% endfor %}';
const STATE = JSON.stringify({ count: 0, rows: Array.from({ length: 30 }, (_, n) => `Row ${n}`) });

async function open(server, path, headers) {
  const socket = new WebSocket(server.url.replace("http", "ws") + path, { headers });
  await once(socket, "open");
  let answered;
  // An empty message is a heartbeat.
  socket.on("message", (data) => data.length > 2 && answered(JSON.parse(data)));
  const ask = (message) =>
    new Promise((resolve) => {
      answered = resolve;
      socket.send(JSON.stringify(message));
    });
  return { socket, ask, seq: 0 };
}

async function attached(server) {
  const { text, headers } = await server.request("/");
  const client = await open(server, "/_live/socket", { cookie: headers.getSetCookie()[0].split(";")[0] });
  await client.ask({ type: "attach", ref: 1, token: /live-id="(.*?)"/.exec(text)[1], page: "p" });
  return client;
}

async function eventsPerSecond(clients) {
  const began = performance.now();
  let events = 0;
  const click = async (client) => {
    for (; performance.now() - began < 1000; events++) {
      const answer = await client.ask({ type: "event", ref: 1, name: "add", seq: ++client.seq, fields: [] });
      if (!answer.patch && !answer.html) throw new Error(`The view did not change: ${JSON.stringify(answer)}`);
    }
  };
  await Promise.all(clients.map(click));
  return events / ((performance.now() - began) / 1000);
}

export default async function () {
  const app = new Project({
    "app.yml": `
      logging: { level: silent }
      routes: { GET /: { view: page } }
      components: { counter: { view: counter, handler: h.ts, events: { add: {} } } }
    `,
    "views/page.liquid": '{% component "counter" %}',
    "views/counter.liquid": VIEW,
    "h.ts": `export const mount = () => (${STATE}); export const add = ({ state }) => ({ ...state, count: state.count + 1 });`,
  });
  const [server, plain] = [await app.start({ env: PRODUCTION }), await peer("live", { VIEW, STATE })];
  const crowd = (connect) => Promise.all(Array.from({ length: SOCKETS }, connect));
  const [ours, theirs] = [await crowd(() => attached(server)), await crowd(() => open(plain, "/"))];
  try {
    for (const clients of [ours, ours, theirs]) await eventsPerSecond(clients);
    await compare({
      title: "An event of a live component with 30 rows",
      unit: "events/s",
      contestants: { appyml: () => eventsPerSecond(ours), ws: () => eventsPerSecond(theirs) },
      goals: [{ peer: "ws" }],
    });
  } finally {
    for (const { socket } of [...ours, ...theirs]) socket.terminate();
    await Promise.all([app.remove(), plain.stop()]);
  }
}
