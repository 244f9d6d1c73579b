import { EventEmitter, once } from "node:events";
import { WebSocket } from "ws";
import type { Received } from "./requests.ts";

export interface SocketOptions {
  headers?: Record<string, string>;
  protocols?: string[];
}

export interface TestSocket {
  /** What has arrived and not been taken by `next`. JSON is parsed, and binary is a Uint8Array. */
  readonly messages: readonly Received[];
  readonly closed: Promise<{ code: number; reason: string }>;
  /** Text and bytes are sent as they are, and anything else as JSON. */
  send(message: unknown): void;
  /** Takes the first message, or the first of a `type` or that passes a test. The others stay. */
  next<Message = Received>(wanted?: string | ((message: Received) => boolean)): Promise<Message>;
  close(): Promise<void>;
}

/** Less than vitest's five seconds, so that the failure which shows is the one that lists the messages. */
const PATIENCE_MS = 4000;

function decode(data: Buffer, isBinary: boolean): unknown {
  if (isBinary) return new Uint8Array(data);
  try {
    return JSON.parse(data.toString());
  } catch {
    return data.toString();
  }
}

/** Rejects if the handshake is refused, with an error that has its `status`. */
export async function openSocket(url: string, { headers, protocols }: SocketOptions): Promise<TestSocket> {
  const socket = new WebSocket(url, protocols, { headers });
  const messages: Received[] = [];
  const events = new EventEmitter().setMaxListeners(0);
  socket.on("message", (data: Buffer, isBinary) => {
    messages.push(decode(data, isBinary));
    events.emit("change");
  });
  const closed: TestSocket["closed"] = new Promise((resolve) => {
    socket.on("close", (code, reason) => {
      resolve({ code, reason: reason.toString() });
      events.emit("change");
    });
  });
  await new Promise((resolve, reject) => {
    socket.on("open", resolve).on("error", reject);
    socket.on("unexpected-response", (_request, { statusCode: status }) => {
      reject(Object.assign(new Error(`The channel refused the connection with ${status}`), { status }));
      socket.terminate();
    });
  });

  return {
    messages,
    closed,
    send: (message) =>
      socket.send(typeof message === "string" || message instanceof Uint8Array ? message : JSON.stringify(message)),
    async next(wanted = () => true) {
      const matches = typeof wanted === "string" ? (message: Received) => message?.type === wanted : wanted;
      for (const signal = AbortSignal.timeout(PATIENCE_MS); ; ) {
        const index = messages.findIndex(matches);
        if (index !== -1) return messages.splice(index, 1)[0];
        if (signal.aborted || socket.readyState === WebSocket.CLOSED) {
          const when = signal.aborted ? `within ${PATIENCE_MS}ms` : "before the socket closed";
          throw new Error(`No such message came ${when}. These did: ${JSON.stringify(messages).slice(0, 2000)}`);
        }
        await once(events, "change", { signal }).catch(() => undefined);
      }
    },
    async close() {
      socket.close(1000);
      await closed;
    },
  };
}
