import { flushSession } from "../http/session-guest.ts";
import { callOf } from "../sandbox/guest/context.ts";
import { ask } from "../sandbox/guest/host.ts";
import type { Adapter } from "../sandbox/guest/pump.ts";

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

export const middlewareAdapter: Adapter = (handler, input: object, ctx) => {
  const call = callOf(ctx);
  const next = (): Promise<unknown> => {
    flushSession(call);
    return ask("middleware.next", call.context);
  };
  return handler({ ...input, next }, ctx);
};
