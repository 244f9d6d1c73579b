// A server of each kind with one room, and a crowd of sockets in it.
import { spawn } from "node:child_process";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { cleanEnv, Project, Server } from "../support/project.ts";
import { residentKilobytes } from "./memory.ts";

// A byte that nothing else on the wire has, so that counting deliveries costs the client the same for every server.
const MARK = "~";
const MESSAGE = { type: "said", name: "Ada", text: `Hello, everyone in the room${MARK}` };
const HANDSHAKE =
  "host: x\r\nconnection: upgrade\r\nupgrade: websocket\r\nsec-websocket-version: 13\r\nsec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
const SOCKET_IO_CONNECT = Buffer.from([0x81, 0x82, 0, 0, 0, 0, ...Buffer.from("40")]);

const app = () =>
  new Project({
    "app.yml": `
      logging: { level: silent }
      sockets: { heartbeat: { interval: 1h } }
      channels:
        room: { path: /room, streams: [room] }
      routes:
        POST /: h.ts
    `,
    "h.ts":
      "export default async ({ body: { count, message } }, { broadcast }) => { await Promise.all(Array.from({ length: count }, () => broadcast('room', message))); }",
  });

export async function start(name) {
  if (name !== "appyml") {
    const server = await new Server(
      spawn(process.execPath, [join(import.meta.dirname, "peers/sockets.js"), name], { env: cleanEnv }),
    ).ready();
    return {
      server,
      path: name === "ws" ? "/" : "/socket.io/?EIO=4&transport=websocket",
      pids: [server.child.pid],
      stop: () => server.stop(),
    };
  }
  const project = app();
  const server = await project.start({ env: { NODE_ENV: "production", APP_SECRET: "benchmark" } });
  return {
    server,
    path: "/room",
    pids: [server.child.pid, ...(await server.children())],
    stop: () => project.remove(),
  };
}

/** Bare TCP clients, which read into one buffer and count marks. */
export async function crowd({ server, path }, size) {
  const state = { received: 0, onReceived() {}, sockets: [] };
  const buffer = Buffer.alloc(65_536);
  const enter = () =>
    new Promise((entered, failed) => {
      let awaited = path.includes("socket.io") ? ['0{"sid"', '40{"sid"'] : ["101"];
      const callback = (length) => {
        if (awaited.length === 0) {
          for (let at = 0; at < length; at++) if (buffer[at] === 126) state.received++;
          state.onReceived();
        } else if (buffer.toString("latin1", 0, length).includes(awaited[0])) {
          awaited = awaited.slice(1);
          if (awaited.length > 0) socket.write(SOCKET_IO_CONNECT);
          else entered();
        }
      };
      const socket = connect({ port: new URL(server.url).port, host: "127.0.0.1", onread: { buffer, callback } }).on(
        "error",
        failed,
      );
      socket.write(`GET ${path} HTTP/1.1\r\n${HANDSHAKE}`);
      state.sockets.push(socket);
    });
  while (state.sockets.length < size) await Promise.all(Array.from({ length: 100 }, enter));
  return state;
}

export async function deliveries({ server }, state, count) {
  const [began, before] = [performance.now(), state.received];
  while (performance.now() - began < 1500) {
    const wanted = state.received + count * state.sockets.length;
    const arrived = new Promise((done) => {
      state.onReceived = () => state.received >= wanted && done();
    });
    await Promise.all([server.get("/", { json: { count, message: MESSAGE } }), arrived]);
  }
  return (state.received - before) / ((performance.now() - began) / 1000);
}

export async function memoryPerSocket(name, size) {
  const contestant = await start(name);
  const warm = await crowd(contestant, 100);
  const before = await residentKilobytes(contestant.pids);
  const { sockets } = await crowd(contestant, size);
  await sleep(2000);
  const after = await residentKilobytes(contestant.pids);
  for (const socket of [...warm.sockets, ...sockets]) socket.resetAndDestroy();
  await contestant.stop();
  return (after - before) / size;
}
