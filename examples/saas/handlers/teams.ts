import { Conflict, type Context, type Route, redirect, sql } from "runtime:app";
import { memberOf } from "./guards.ts";

export const list = async (_: unknown, ctx: Context): Promise<object> => ({
  teams: await ctx.db.all(sql`
    select id, name, plan, role from teams join memberships on team_id = id where user_id = ${ctx.user?.id} order by name`),
});

export const create: Route<"POST /teams"> = async ({ body }, ctx) => {
  const team = crypto.randomUUID();
  await ctx.db.transaction(async (tx) => {
    await tx.run(sql`insert into teams (id, name) values (${team}, ${body.name})`);
    await tx.run(sql`insert into memberships values (${team}, ${ctx.user?.id}, 'owner')`);
  });
  return redirect(ctx.path("board", { team }));
};

export const members = async (_: unknown, ctx: Context): Promise<object> => ({
  members: await ctx.db.all(sql`
    select id, name, email, role from users join memberships on user_id = id
    where team_id = ${memberOf(ctx).team.id} order by name`),
});

export const remove: Route<"POST /teams/:team/members/:id/remove"> = async ({ params: { team, id } }, ctx) => {
  if (id === memberOf(ctx).id) throw new Conflict("Ask another owner to remove you");
  const { changes } = await ctx.db.transaction(async (tx) => {
    // They could have kept one to come back by.
    await tx.run(sql`delete from invitations where team_id = ${team} and inviter_id = ${id}`);
    return tx.run(sql`delete from memberships where team_id = ${team} and user_id = ${id}`);
  });
  // Their open pages would otherwise go on showing the team's feedback.
  if (changes > 0) await ctx.disconnect({ user: id });
  return redirect(ctx.path("members", { team }));
};
