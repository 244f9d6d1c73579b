import { callOf } from "../sandbox/guest/context.ts";
import { relay } from "../sandbox/guest/host.ts";
import type { Adapter } from "../sandbox/guest/pump.ts";
import type { Call } from "../sandbox/guest/zone.ts";

export const middlewareCapability = {
  get locals(): unknown {
    const { context } = callOf(this);
    context.locals ??= {};
    return context.locals;
  },
  set locals(locals: unknown) {
    callOf(this).context.locals = locals;
  },
  get user(): unknown {
    return callOf(this).context.user;
  },
  set user(user: unknown) {
    callOf(this).context.user = user ?? null;
  },
};

/** `flush` sends the host whatever the calls inside must see, and has not been told yet. */
export function middlewareAdapter(flush: (call: Call) => void): Adapter {
  return (handler, input: object, ctx) => {
    const call = callOf(ctx);
    const next = (): Promise<unknown> => {
      flush(call);
      return relay("middleware.next", call.context);
    };
    return handler(Object.assign(input, { next }), ctx);
  };
}
