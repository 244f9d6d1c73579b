import { PULSE_MS, SOCKET_PATH, type ToBrowser, type ToServer } from "../protocol.ts";
import { basePathIn } from "./written.ts";

export interface ConnectionEvents {
  onOpen(): void;
  onMessage(message: ToBrowser): void;
  onClose(): void;
}

export type Send = (message: ToServer | Uint8Array<ArrayBuffer>) => void;

const LONGEST_WAIT_MS = 10_000;
/** What a proxy strips is known only from where this script came. */
const BASE_PATH = basePathIn(document.querySelector('script[src*="/_live/client.js"]')?.getAttribute("src") ?? "");

/** Connects, and keeps doing so. Gives the way to send, which drops what is sent while there is no connection. */
export function connect(events: ConnectionEvents): Send {
  let socket: WebSocket | undefined;
  let failures = 0;
  let silence: number | undefined;

  const drop = (): void => {
    if (!socket) return;
    socket.onclose = socket.onmessage = socket.onopen = null;
    socket.close();
    socket = undefined;
    clearTimeout(silence);
    events.onClose();
    // The first wait is random too, or every page would come back to a restarted server at the same moment.
    setTimeout(open, 100 + Math.random() * Math.min(1500 * 1.5 ** failures++, LONGEST_WAIT_MS));
  };
  const expectMore = (): void => {
    clearTimeout(silence);
    silence = setTimeout(drop, PULSE_MS * 3);
  };
  const open = (): void => {
    if (socket) return;
    socket = new WebSocket(location.origin.replace(/^http/, "ws") + BASE_PATH + SOCKET_PATH);
    socket.onopen = events.onOpen;
    socket.onclose = drop;
    socket.onmessage = ({ data }) => {
      failures = 0;
      expectMore();
      events.onMessage(JSON.parse(data));
    };
    expectMore();
  };

  addEventListener("offline", drop);
  addEventListener("online", open);
  addEventListener("pagehide", drop);
  open();
  return (message) => {
    if (socket?.readyState === WebSocket.OPEN)
      socket.send(message instanceof Uint8Array ? message : JSON.stringify(message));
  };
}
