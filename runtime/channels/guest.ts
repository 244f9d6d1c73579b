import { fromBase64, isBytes, toBase64, viewOf } from "../sandbox/guest/bytes.ts";
import { callOf } from "../sandbox/guest/context.ts";
import { exactJson } from "../sandbox/guest/exact-json.ts";
import { ask, tell } from "../sandbox/guest/host.ts";
import type { Adapter } from "../sandbox/guest/pump.ts";
import { type Call, currentZone } from "../sandbox/guest/zone.ts";
import type { Socket } from "./api.ts";

type Known = Pick<Socket, "id" | "params"> & Partial<Pick<Socket, "state">>;

const MAX_STATE_LENGTH = 64 * 1024;
const sockets = new WeakMap<Call, Socket>();

/** The socket that the running code is handling, for `exceptSelf`. */
export const ownSocketId = (): string | undefined => (currentZone().call.context.socket as Known | undefined)?.id;

function socketOf(call: Call, { id, params, state = {} }: Known): Socket {
  const before = JSON.stringify(state);
  const socket: Socket = {
    id,
    params,
    state,
    send: (data) =>
      isBytes(data) ? tell("socket.sendBytes", id, toBase64(viewOf(data))) : tell("socket.send", id, data),
    join: (stream) => ask("socket.join", id, stream),
    leave: (stream) => ask("socket.leave", id, stream),
    track: (who, info) => ask("socket.track", id, who, info),
    close: (code, reason) => ask("socket.close", id, code, reason),
  };
  call.onReturn = () => {
    const after = JSON.stringify(exactJson(socket.state, "socket.state"));
    if (after.length > MAX_STATE_LENGTH)
      throw new RangeError("socket.state is larger than the limit of 64KB, so it was not saved");
    if (after !== before) tell("socket.save", id, socket.state);
  };
  return socket;
}

export const channelsCapability = {
  broadcast: (to: unknown, data: unknown, options?: object) =>
    ask("streams.broadcast", to, data, options, ownSocketId()),
  disconnect: (who: unknown, reason?: string) => ask("streams.disconnect", who, reason),
  presence: { list: (stream: unknown) => ask("streams.presence", stream) },
  get socket(): Socket | undefined {
    const call = callOf(this);
    const known = call.context.socket as Known | undefined;
    if (known && !sockets.has(call)) sockets.set(call, socketOf(call, known));
    return sockets.get(call);
  },
};

export const bytesAdapter: Adapter = (handler, base64: string, ctx) => handler(fromBase64(base64), ctx);
