import { toWire } from "../base/errors/wire.ts";
import { Json } from "../base/json/json.ts";
import { HOST_METHODS, type MethodName } from "../host-methods.ts";
import type { Call, SomeHostMethods } from "./call.ts";
import type { InboxEvent } from "./inbox.ts";
import { type HostRequest, In, MAX_VALUE_LENGTH, tooLarge } from "./protocol.ts";
import type { Streams } from "./streams.ts";
import { JsonWithBytes } from "./with-bytes.ts";

/** What serves one isolate's requests. */
export interface RequestServer {
  readonly methods: SomeHostMethods;
  readonly streams: Streams;
  reply(event: InboxEvent): void;
}

/** Frames of the runtime's own mean nothing to a handler, which gets those of its request instead. */
const HOST_FRAME = /\n +at .*(?:file:\/\/|node:|node_modules|\/runtime\/)/;

function refusal(request: number, error: unknown): string {
  const wire = toWire(error);
  return `[${In.refusal},${request},${JSON.stringify(HOST_FRAME.test(wire.stack) ? { ...wire, stack: "" } : wire)}]`;
}

function answer(request: number, method: string, value: unknown): string {
  const { text } = Json.of(value);
  if (text.length > MAX_VALUE_LENGTH) throw tooLarge(`The result of ${method}`);
  return text === "" ? `[${In.answer},${request}]` : `[${In.answer},${request},${text}]`;
}

/** `caller` is the guest's stack, if it sends one. */
export type Implementation = (args: readonly unknown[], call: Call, caller?: string) => unknown;

const isMethodName = (name: string): name is MethodName => Object.hasOwn(HOST_METHODS, name);

/** The implementation of a method, if this call may use it. */
function permitted(name: string, call: Call, { methods, streams }: RequestServer): Implementation {
  // A stopped call may still say why, but may do nothing more.
  if (call.stopped && !name.startsWith("log.")) throw call.stopped;
  if (!isMethodName(name)) throw new TypeError(`${name} is not a method of the host`);
  const own = call.hasAnswered ? undefined : call.options.methods;
  const implementation = own?.[name] ?? methods[name] ?? (streams.methods as SomeHostMethods)[name];
  if (!implementation) throw new TypeError(`${name} is not available to this handler, or not after it has returned`);
  const { grant } = HOST_METHODS[name];
  if (grant.isWhole) call.policy.require(grant.name);
  return implementation as Implementation;
}

/** Runs what handler code asked of the host, and replies with the entry that answers it. Never throws. */
export function serve(
  [request, method, args, caller]: HostRequest,
  call: Call,
  server: RequestServer,
  attached?: JsonWithBytes,
): void {
  const { reply, streams } = server;
  const onError = (error: unknown): void => {
    attached?.discard();
    if (request !== 0) reply(refusal(request, error));
  };
  const onValue = (value: unknown): void => {
    if (!(value instanceof JsonWithBytes)) {
      if (request !== 0) reply(answer(request, method, value));
      return;
    }
    try {
      reply(streams.attach(answer(request, method, value), value, call));
    } catch (error) {
      value.discard();
      throw error;
    }
  };
  try {
    const result = permitted(method, call, server)(args, call, caller);
    if (result instanceof Promise) result.then(onValue).catch(onError);
    else onValue(result);
  } catch (error) {
    onError(error);
  }
}
