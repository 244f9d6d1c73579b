import { Forbidden, type Route, redirect, sql, type Tables } from "runtime:app";
import { startSession } from "./sessions.ts";

type User = Tables["users"];

/** A reset raises the version, so each link works once. */
const purposeFor = ({ id, session_version }: User): string => `reset ${id} ${session_version}`;

export const forgot: Route<"POST /forgot"> = async ({ body }, ctx) => {
  const user = await ctx.db.get<User>(sql`select * from users where email = ${body.email.toLowerCase()}`);
  if (user) {
    const token = await ctx.auth.signToken({}, { purpose: purposeFor(user), ttl: "30m" });
    const data = { id: user.id, token };
    await ctx.mail.send({ to: user.email, subject: "Choose a new password", view: "mail/reset", data });
  }
  ctx.flash.notice = "If that address has an account, a link is on its way.";
  return redirect("/login");
};

export const reset: Route<"POST /reset/:id/:token"> = async ({ params, body }, ctx) => {
  const user = await ctx.db.get<User>(sql`select * from users where id = ${params.id}`);
  const changed =
    user &&
    (await ctx.auth.verifyToken(params.token, { purpose: purposeFor(user) })) &&
    (await ctx.db.get<User>(sql`
      update users set password_hash = ${await ctx.auth.hashPassword(body.password)}, email_verified = true,
        session_version = session_version + 1
      where id = ${user.id} and session_version = ${user.session_version} returning *`));
  if (!changed) throw new Forbidden("This link has been used, or has expired");
  await ctx.disconnect({ user: changed.id });
  return startSession(changed, ctx);
};
