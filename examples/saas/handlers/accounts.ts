import { Forbidden, type Route, redirect, type SignedIn, sql, type Tables, ValidationError } from "runtime:app";
import { startSession } from "./sessions.ts";

type User = Tables["users"];

export const signUp: Route<"POST /signup"> = async ({ body: { name, email, password } }, ctx) => {
  const user = await ctx.db.get<User>(sql`
    insert into users (id, name, email, password_hash)
    values (${crypto.randomUUID()}, ${name}, ${email.toLowerCase()}, ${await ctx.auth.hashPassword(password)})
    on conflict (email) do nothing returning *`);
  if (!user) throw new ValidationError({ email: ["already has an account"] });
  return startSession(user, ctx);
};

export const logIn: Route<"POST /login"> = async ({ body: { email, password } }, ctx) => {
  const user = await ctx.db.get<User>(sql`select * from users where email = ${email.toLowerCase()}`);
  const isRight = await ctx.auth.verifyPassword(password, user?.password_hash);
  if (!user || !isRight) throw new ValidationError({ password: ["does not match this email address"] });
  return startSession(user, ctx);
};

export const logOut: Route<"POST /logout"> = async (_, ctx) => {
  if (ctx.session.userId) await ctx.disconnect({ user: ctx.session.userId });
  ctx.session = {};
  return redirect("/");
};

export const fromProvider: SignedIn = async ({ provider, profile }, ctx) => {
  const known = await ctx.db.get<User>(sql`
    select users.* from identities join users on id = user_id where provider = ${provider} and subject = ${profile.id}`);
  if (known) return startSession(known, ctx);

  const email = profile.email?.toLowerCase();
  if (!email || !profile.emailVerified) throw new Forbidden("Verify your email address with your provider first");
  const user = await ctx.db.transaction(async (tx) => {
    // Anybody could have signed up with this address. Its real owner must not share an account with them.
    await tx.run(sql`
      update users set password_hash = null, session_version = session_version + 1
      where email = ${email} and not email_verified`);
    const [joined] = await tx.all<User>(sql`
      insert into users (id, name, email, email_verified) values (${crypto.randomUUID()}, ${profile.name ?? email}, ${email}, true)
      on conflict (email) do update set email_verified = true returning *`);
    await tx.run(sql`insert into identities values (${provider}, ${profile.id}, ${joined.id})`);
    return joined;
  });
  await ctx.disconnect({ user: user.id });
  return startSession(user, ctx);
};
