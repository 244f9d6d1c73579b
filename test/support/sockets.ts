import { once } from "node:events";
import { onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { until } from "./project.ts";

export const socketUrl = (server, path) => server.url.replace("http", "ws") + path;

function decode(data, isBinary) {
  try {
    return isBinary ? [...data] : JSON.parse(data);
  } catch {
    return String(data);
  }
}

/** A client for the current test. A refused handshake rejects with its status in the message. */
export async function connect(server, path, { protocols = [], ...options } = {}) {
  const socket = new WebSocket(socketUrl(server, path), protocols, options);
  const inbox = [];
  onTestFinished(() => socket.terminate());
  socket.on("error", () => {}).on("message", (data, isBinary) => inbox.push(decode(data, isBinary)));
  const closed = new Promise((done) => socket.on("close", (code, reason) => done([code, String(reason)])));
  await once(socket, "open");
  const client = {
    socket,
    inbox,
    closed,
    send: (message) =>
      socket.send(typeof message === "string" || Buffer.isBuffer(message) ? message : JSON.stringify(message)),
    /** The next `count` messages that `matches`. Others stay in the inbox. */
    async take(count, matches = () => true) {
      await until(() => inbox.filter(matches).length >= count).catch(() => {
        throw new Error(`Expected ${count} messages, but have ${JSON.stringify(inbox).slice(0, 2000)}`);
      });
      return Array.from({ length: count }, () => inbox.splice(inbox.findIndex(matches), 1)[0]);
    },
    next: async (matches) => (await client.take(1, matches))[0],
    ask(message) {
      client.send(message);
      return client.next();
    },
  };
  return client;
}
