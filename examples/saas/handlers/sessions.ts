import { type Context, redirect, type Tables } from "runtime:app";

/** Signs the user in, and sends them on to the page that asked for it. */
export function startSession(user: Tables["users"], ctx: Context): ReturnType<typeof redirect> {
  const returnTo: string = ctx.session.returnTo ?? "/teams";
  ctx.session = { userId: user.id, version: user.session_version };
  return redirect(returnTo);
}
