import { type Context, type Route, sql, type Tables } from "runtime:app";
import { addressesOf } from "./addresses.ts";

export const receive: Route<"POST /hooks/stripe"> = async ({ body: { id, type, data } }, { workflows }) => {
  if (!type.startsWith("customer.subscription.") || !data.object.id) return;
  // Stripe may send an event again, and one id makes one run.
  await workflows.start("syncPlan", { subscription: data.object.id }, { id });
};

type Subscription = { id: string; team?: string; plan: string; readAt: number };

export const applyPlan = ({ id, team, plan: bought, readAt }: Subscription, { db }: Context): Promise<void> =>
  db.transaction(async (tx) => {
    // This locks the team. The Stripe account may also have subscriptions that are no team's.
    const { changes } = await tx.run(sql`update teams set plan = plan where id = ${team}`);
    if (changes === 0) return;
    // Two runs may overlap, and the one that asked Stripe first may get here last.
    await tx.run(sql`
      insert into subscriptions (id, team_id, plan, read_at) values (${id}, ${team}, ${bought}, ${readAt})
      on conflict (id) do update set plan = excluded.plan, read_at = excluded.read_at
      where subscriptions.read_at < excluded.read_at`);
    const plan = (await tx.get(sql`select id from subscriptions where team_id = ${team} and plan = 'pro'`))
      ? "pro"
      : "free";
    const changed = await tx.get<Tables["teams"]>(
      sql`update teams set plan = ${plan} where id = ${team} and plan <> ${plan} returning *`,
    );
    // The mail commits with the change, so a second attempt sends none.
    if (!changed) return;
    const to = await addressesOf(tx, changed.id, ["owner"]);
    await tx.mail.send({ to, subject: `${changed.name} has a new plan`, view: "mail/plan", data: { team: changed } });
  });
