import type { GuestCall } from "../../sandbox/guest/call.ts";
import { callOf } from "../../sandbox/guest/context.ts";
import { notifyHost } from "../../sandbox/guest/host.ts";

type Fields = Record<string, unknown>;

const watched = new WeakSet<GuestCall>();

function refuseChange(): never {
  throw new TypeError("A channel cannot change the session or use the flash, as a socket cannot set a cookie");
}

function readOnly<T>(value: T): T {
  if (typeof value !== "object" || value === null) return value;
  const traps = { set: refuseChange, deleteProperty: refuseChange, defineProperty: refuseChange };
  return new Proxy(value, { ...traps, get: (target, key) => readOnly(Reflect.get(target, key)) });
}

function established(call: GuestCall, name: "session" | "flash"): Fields {
  if (call.context.isSessionFixed) refuseChange();
  const fields = call.context[name];
  if (fields) return fields as Fields;
  throw new Error(`ctx.${name} needs the session middleware. Add session to use, before any middleware that reads it.`);
}

const snapshot = (fields: Fields): Map<string, string | undefined> =>
  new Map(Object.entries(fields).map(([key, value]) => [key, JSON.stringify(value)]));

/** Sends only what this call changed, so that a middleware does not undo what its handler did. */
function watch(call: GuestCall): void {
  if (watched.has(call)) return;
  let before = snapshot(established(call, "session"));
  watched.add(call);
  const others = call.onReturn;
  call.onReturn = () => {
    others?.();
    const fields = established(call, "session");
    const now = snapshot(fields);
    const set = Object.entries(fields).filter(([key]) => now.get(key) !== before.get(key));
    const removed = [...before.keys()].filter((key) => now.get(key) === undefined);
    before = now;
    if (set.length + removed.length > 0) notifyHost(call, "session.change", Object.fromEntries(set), removed);
  };
}

/** Sends the session's changes now, ahead of the calls that will see them. */
export function flushSession(call: GuestCall): void {
  if (watched.has(call)) call.onReturn?.();
}

export const sessionCapability = {
  get session(): Fields {
    const { session = {}, isSessionFixed } = callOf(this).context;
    if (isSessionFixed) return readOnly(session);
    watch(callOf(this));
    return established(callOf(this), "session");
  },
  set session(fields: Fields | null) {
    watch(callOf(this));
    callOf(this).context.session = { ...fields };
  },
  get flash(): Fields {
    const call = callOf(this);
    return new Proxy(established(call, "flash"), {
      get(messages, key) {
        notifyHost(call, "session.flashRead");
        return Reflect.get(messages, key);
      },
      set(_messages, key, message) {
        notifyHost(call, "session.flash", key, message);
        return true;
      },
    });
  },
  get csrfToken(): unknown {
    return callOf(this).context.csrfToken;
  },
};
