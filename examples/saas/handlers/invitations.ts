import { type Context, NotFound, type Route, redirect, sql, type Tables } from "runtime:app";
import { memberOf } from "./guards.ts";

type Invitation = Tables["invitations"] & { team_name: string };

async function find(token: string, { auth, db }: Context): Promise<Invitation> {
  const claims = await auth.verifyToken<{ id: string }>(token, { purpose: "invitation" });
  const invitation = await db.get<Invitation>(sql`
    select invitations.*, name as team_name from invitations join teams on teams.id = team_id
    where invitations.id = ${claims?.id}`);
  if (!invitation) throw new NotFound("This invitation has been used, or has expired");
  return invitation;
}

export const invite: Route<"POST /teams/:team/members"> = async ({ body }, ctx) => {
  const { id: inviter, name, team } = memberOf(ctx);
  const id = crypto.randomUUID();
  const token = await ctx.auth.signToken({ id }, { purpose: "invitation", ttl: "7d" });
  await ctx.db.transaction(async (tx) => {
    await tx.run(sql`insert into invitations values (${id}, ${team.id}, ${body.role}, ${inviter})`);
    const data = { name, team, token };
    await tx.mail.send({ to: body.email, subject: `Join ${team.name} on Earshot`, view: "mail/invitation", data });
  });
  ctx.flash.notice = `We have invited ${body.email}.`;
  return redirect(ctx.path("members", { team: team.id }));
};

export const show: Route<"GET /invitations/:token"> = ({ params }, ctx) => find(params.token, ctx);

export const accept: Route<"POST /invitations/:token"> = ({ params }, ctx) =>
  ctx.db.transaction(async (tx) => {
    const { id, team_id, role } = await find(params.token, ctx);
    const { changes } = await tx.run(sql`delete from invitations where id = ${id}`);
    if (changes === 0) throw new NotFound("Somebody has just used this invitation");
    await tx.run(sql`insert into memberships values (${team_id}, ${ctx.user?.id}, ${role}) on conflict do nothing`);
    return redirect(ctx.path("board", { team: team_id }));
  });
