// As much of Stripe as the app uses: Checkout, a subscription, and the signed events for it.
import type { FastifyInstance } from "fastify";
import Stripe from "stripe";
import { page } from "./page.ts";

type Fields = Record<string, string>;
type Subscription = { id: string; status: string };

const WEBHOOK_SECRET = "whsec_stand_in";

export function addPayments(server: FastifyInstance): void {
  const checkouts = new Map<string, Fields>();
  const subscriptions = new Map<string, Subscription>();

  async function announce(change: string, subscription: Subscription, checkout: Fields): Promise<void> {
    subscriptions.set(subscription.id, subscription);
    const type = `customer.subscription.${change}`;
    const payload = JSON.stringify({ id: `evt_${change}_${subscription.id}`, type, data: { object: subscription } });
    const signature = Stripe.webhooks.generateTestHeaderString({ payload, secret: WEBHOOK_SECRET });
    const headers = { "content-type": "application/json", "stripe-signature": signature };
    const answer = await fetch(new URL("/hooks/stripe", checkout.success_url), {
      method: "POST",
      headers,
      body: payload,
    });
    if (!answer.ok) throw new Error(`The webhook answered ${answer.status}`);
  }

  server.post<{ Body: Fields }>("/v1/checkout/sessions", async ({ body, host }) => {
    const id = `cs_${crypto.randomUUID()}`;
    checkouts.set(id, body);
    return { id, url: `http://${host}/checkout/${id}` };
  });

  server.get("/checkout/:id", (_, reply) => reply.type("text/html").send(page("Checkout", "<button>Pay</button>")));

  server.post<{ Params: Fields }>("/checkout/:id", async ({ params }, reply) => {
    const checkout = checkouts.get(params.id);
    if (!checkout) return reply.callNotFound();
    const metadata = { team: checkout["subscription_data[metadata][team]"] };
    const subscription = { id: `sub_${params.id}`, status: "active", metadata };
    await announce("created", subscription, checkout);
    return reply.redirect(checkout.success_url, 303);
  });

  server.get<{ Params: Fields }>("/v1/subscriptions/:id", async ({ params }, reply) => {
    const error = { type: "invalid_request_error", message: "No such subscription" };
    return subscriptions.get(params.id) ?? reply.code(404).send({ error });
  });

  server.delete<{ Params: Fields }>("/v1/subscriptions/:id", async ({ params }, reply) => {
    const [subscription, checkout] = [subscriptions.get(params.id), checkouts.get(params.id.replace("sub_", ""))];
    if (!subscription || !checkout) return reply.callNotFound();
    await announce("deleted", { ...subscription, status: "canceled" }, checkout);
    return subscriptions.get(params.id);
  });
}
