import { type Authenticate, type Context, NotFound, redirect, sql, type Tables } from "runtime:app";

type Account = Pick<Tables["users"], "id" | "name" | "email">;

/** What `ctx.user` is under the `member` guard. Under `signedIn` it has only the account's fields. */
export interface Member extends Account {
  role: string;
  team: Tables["teams"];
}

export const memberOf = ({ user }: Pick<Context, "user">): Member => user as Member;

const accountOf = ({ db, session }: Context): Promise<Account | undefined> =>
  db.get<Account>(
    sql`select id, name, email from users where id = ${session.userId} and session_version = ${session.version}`,
  );

function toLogin({ method, path }: { method: string; path: string }, ctx: Context): ReturnType<typeof redirect> {
  if (method === "GET") ctx.session.returnTo = path;
  return redirect("/login");
}

export const signedIn: Authenticate = async (request, ctx) => (await accountOf(ctx)) ?? toLogin(request, ctx);

export const member: Authenticate = async (request, ctx) => {
  const account = await accountOf(ctx);
  if (!account) return toLogin(request, ctx);
  const found = await ctx.db.get<Tables["teams"] & { role: string }>(sql`
    select id, name, plan, role from teams join memberships on team_id = id
    where id = ${request.params.team} and user_id = ${account.id}`);
  if (!found) throw new NotFound("You are in no such team");
  const { role, ...team } = found;
  return { ...account, role, team } satisfies Member;
};
