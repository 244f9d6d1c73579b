import { type Context, type Route, sql, type Tables } from "runtime:app";
import { addressesOf } from "./addresses.ts";

export const receive: Route<"POST /hooks/stripe"> = async ({ body: { id, type, data } }, { workflows }) => {
  if (!type.startsWith("customer.subscription.") || !data.object.id) return;
  // Stripe may send an event again, and one id makes one run.
  await workflows.start("syncPlan", { subscription: data.object.id }, { id });
};

export const applyPlan = ({ team, plan }: { team: string; plan: string }, { db }: Context): Promise<void> =>
  db.transaction(async (tx) => {
    const changed = await tx.get<Tables["teams"]>(
      sql`update teams set plan = ${plan} where id = ${team} and plan <> ${plan} returning *`,
    );
    // The mail commits with the change, so a second attempt sends none.
    if (!changed) return;
    const to = await addressesOf(tx, team, ["owner"]);
    await tx.mail.send({ to, subject: `${changed.name} has a new plan`, view: "mail/plan", data: { team: changed } });
  });
