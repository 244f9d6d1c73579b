import { Conflict, type Context, type Route, redirect, type Step } from "runtime:app";
import Stripe from "stripe";
import { memberOf } from "./guards.ts";

function stripeFor({ env, settings }: Context): Stripe {
  const { hostname, port, protocol } = new URL(settings.stripeUrl);
  const address = { host: hostname, port: port || 443, protocol: protocol === "http:" ? "http" : "https" } as const;
  return new Stripe(env.STRIPE_KEY ?? "", { ...address, telemetry: false });
}

export const checkout: Route<"POST /teams/:team/billing"> = async (_, ctx) => {
  const { email, team } = memberOf(ctx);
  if (team.plan === "pro") throw new Conflict("This team is on the Pro plan already");
  const back = await ctx.url("billing", { team: team.id });
  const { url } = await stripeFor(ctx).checkout.sessions.create({
    mode: "subscription",
    customer_email: email,
    line_items: [{ price: ctx.settings.stripePrice, quantity: 1 }],
    subscription_data: { metadata: { team: team.id } },
    success_url: `${back}?paid`,
    cancel_url: back,
  });
  return redirect(url ?? back);
};

export const readSubscription: Step<"syncPlan", "read"> = async ({ subscription }, ctx) => {
  // Taken before asking: whatever changes after this instant sends another event, whose run has a later one.
  const readAt = Date.now();
  const { metadata, status } = await stripeFor(ctx).subscriptions.retrieve(subscription);
  const plan = ["active", "trialing", "past_due"].includes(status) ? "pro" : "free";
  return { id: subscription, team: metadata.team, plan, readAt };
};
