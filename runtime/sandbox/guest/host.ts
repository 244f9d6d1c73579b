import { fromWire, type WireError } from "../../base/errors/wire.ts";
import type { ArgumentsOf, MethodName, ResultOf } from "../../host-methods.ts";
import { type Attachment, type ByteSource, detach } from "../attachments.ts";
import { MAX_VALUE_LENGTH, Out, tooLarge } from "../protocol.ts";
import { rehashed } from "../rehash.ts";
import type { GuestCall } from "./call.ts";
import { link } from "./link.ts";
import { isByteSource, sendAttachments } from "./outgoing.ts";
import { send } from "./result-buffer.ts";
import { someCallWaitsForOthers } from "./running.ts";
import { currentZone } from "./zone.ts";

const MAX_PENDING = 20_000;

interface Waiter {
  readonly call: GuestCall;
  readonly payer: GuestCall;
  /** Where the request was made: the frames of an error that the host sends back. */
  readonly caller: { stack?: string };
  resolve(value: never): void;
  reject(error: Error): void;
}

let waiters = new Map<number, Waiter>();
let lastRequest = 0;

/** Whose limits a use of this call's `ctx` counts against. One that a module has kept lives on those of its user. */
export function payerFor(call: GuestCall): GuestCall {
  const user = currentZone().call;
  if (user === call || call.aborted) return call;
  if (!call.isRunning) return user.isOverdue && !call.isOverdue ? call : user;
  user.servesOthers = true;
  return call;
}

/** Counts one more thing that the call waits for. */
export function reserve(call: GuestCall): void {
  if (call.isOverdue && !someCallWaitsForOthers()) {
    throw new Error("This code was left running by a handler that has returned, and its time is up. Use a job.");
  }
  if (call.pending >= MAX_PENDING) {
    throw new RangeError(`A call may wait for at most ${MAX_PENDING} timers and ctx calls at once`);
  }
  call.pending++;
}

function encode(request: number, method: string, args: unknown[], caller?: Waiter["caller"]): string {
  const json = JSON.stringify(
    link.settings.sendsCallers ? [request, method, args, String(caller?.stack)] : [request, method, args],
  );
  if (json.length > MAX_VALUE_LENGTH) throw tooLarge(`What was passed to ${method}`);
  return json;
}

function detachFrom(method: string, args: unknown[]): [unknown[], Attachment<ByteSource>[]] {
  const { rest, attachments } = detach(args, isByteSource, `What was passed to ${method}`);
  // The arguments are the third part of a request.
  return [rest as unknown[], attachments.map(({ path, content }) => ({ path: ["2", ...path], content }))];
}

/** `callHost` for a caller that has captured the stack itself, which costs less the fewer frames there are. */
export function request<Name extends MethodName>(
  call: GuestCall,
  method: Name,
  args: ArgumentsOf<Name>,
  caller: Waiter["caller"],
  hasBytes = false,
): Promise<ResultOf<Name>> {
  return new Promise((resolve, reject) => {
    const id = ++lastRequest;
    let attachments: Attachment<ByteSource>[] | undefined;
    let plain: unknown[] = args;
    if (hasBytes) [plain, attachments] = detachFrom(method, args);
    const json = encode(id, method, plain, caller);
    const payer = payerFor(call);
    if (payer.aborted) throw payer.aborted;
    reserve(payer);
    try {
      if (attachments?.length) sendAttachments(attachments, payer);
    } catch (error) {
      payer.pending--;
      throw error;
    }
    waiters.set(id, { call, payer, caller, resolve, reject });
    send(Out.request, call.id, json);
  });
}

/** Calls a host method as `call`, and gives its result. An error names the line of the handler that called. */
export function callHost<Name extends MethodName>(
  call: GuestCall,
  method: Name,
  ...args: ArgumentsOf<Name>
): Promise<ResultOf<Name>> {
  const caller = {};
  Error.captureStackTrace(caller, callHost);
  return request(call, method, args, caller);
}

/** For arguments that have bytes or streams in them. The host gets those as a `Buffer` and a `Readable`. */
export function callHostWithBytes<Name extends MethodName>(
  call: GuestCall,
  method: Name,
  ...args: ArgumentsOf<Name>
): Promise<ResultOf<Name>> {
  const caller = {};
  Error.captureStackTrace(caller, callHostWithBytes);
  return request(call, method, args, caller, true);
}

/** For a method whose errors bring their own stacks, or where no handler is on the stack. */
export function callHostWithoutStack<Name extends MethodName>(
  call: GuestCall,
  method: Name,
  ...args: ArgumentsOf<Name>
): Promise<ResultOf<Name>> {
  return request(call, method, args, { stack: "" });
}

/** Calls a host method and waits for nothing: neither a result nor an error comes back. */
export function notifyHost<Name extends MethodName>(call: GuestCall, method: Name, ...args: ArgumentsOf<Name>): void {
  send(Out.request, call.id, encode(0, method, args));
}

/** Turns what `action` throws into a rejection, as `async` would, but adds fewer frames for `callHost` to capture. */
export function rejectOnThrow<Args extends unknown[], T>(
  action: (...args: Args) => Promise<T>,
): (...args: Args) => Promise<T> {
  return (...args) => {
    try {
      return action(...args);
    } catch (error) {
      return Promise.reject(error);
    }
  };
}

export function rehashWaiters(): void {
  waiters = rehashed(waiters);
}

function take(request: number): Waiter | undefined {
  const waiter = waiters.get(request);
  waiters.delete(request);
  if (waiter) waiter.payer.pending--;
  return waiter;
}

export const callThatAsked = (request: number): GuestCall | undefined => waiters.get(request)?.call;

export function answer(request: number, value: unknown): void {
  take(request)?.resolve(value as never);
}

export function refuse(request: number, error: WireError): void {
  const waiter = take(request);
  if (!waiter) return;
  const frames = String(waiter.caller.stack).replace(/^.*/, "");
  waiter.reject(fromWire({ ...error, stack: error.stack || `${error.name}: ${error.message}${frames}` }));
}
