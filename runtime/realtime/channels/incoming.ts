import { isRecord } from "../../base/json/arguments.ts";
import { requireChecked } from "../../pipeline/validation/require-valid.ts";
import { prune } from "../../pipeline/validation/reshape.ts";
import { MAX_BODY_DEPTH, parseJson } from "../../web/http/body/json.ts";
import { type Failure, failure, failureOf } from "./failure.ts";
import type { Subscription } from "./subscription.ts";

type Fields = Record<string, unknown>;

export const BAD_JSON = failure(
  "invalid_json",
  `The message is not valid JSON, or is nested more than ${MAX_BODY_DEPTH} levels deep`,
);

/** The object that a text is, or undefined for anything else. */
export function parseObject(text: string): Fields | undefined {
  try {
    const value = parseJson(text);
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

export function refuse(subscription: Subscription, why: Failure): void {
  subscription.send(subscription.dialect.message(JSON.stringify(why)));
}

/** Counts a message, and tells the client if it is one too many. */
export function isWithinRate(subscription: Subscription): boolean {
  const { rate, declared } = subscription.channel;
  if (!rate) return true;
  const now = Date.now();
  if (now >= subscription.periodEnds) Object.assign(subscription, { periodEnds: now + rate.period, used: 0 });
  if (++subscription.used <= rate.limit) return true;
  refuse(
    subscription,
    failure("rate_limited", `The limit is ${rate.limit} messages every ${declared.rateLimit?.period}`),
  );
  return false;
}

/** Whatever goes wrong, the client gets an error frame and the socket stays open. */
export async function guarded(subscription: Subscription, work: () => Promise<unknown> | unknown): Promise<void> {
  try {
    await (subscription.ticker ? subscription.ticker.inTurn(work) : work());
  } catch (error) {
    const { name, parts } = subscription.channel;
    refuse(subscription, failureOf(error, { kind: "channel", name, logFields: { requestId: subscription.id } }, parts));
  }
}

function split(message: Fields, key: "type" | "action"): { type: unknown; data: unknown } {
  const { [key]: type, ...data } = message;
  const isWrapped = key === "action" && "payload" in data && Object.keys(data).length === 1;
  return { type, data: isWrapped ? data.payload : data };
}

/** `{ type, …data }`, `{ action, payload }` or `{ action, …data }`. */
function handleObject(subscription: Subscription, message: Fields): Promise<void> {
  const { messages, lifecycle, declared } = subscription.channel;
  // The key that the protocol favours names the message, so its data may have a field called by the other.
  const [first, second] = subscription.dialect.isCable ? (["action", "type"] as const) : (["type", "action"] as const);
  const { type, data } = split(message, message[first] === undefined ? second : first);
  const known = typeof type === "string" ? messages.get(type) : undefined;
  return guarded(subscription, async () => {
    const options = subscription.callOptions();
    if (known) {
      await requireChecked(known.validator, data, {
        sandbox: declared.sandbox,
        params: subscription.params,
        call: options,
      });
      return known.handler(prune(data, known.validator.shape), options);
    }
    if (lifecycle.receive) return lifecycle.receive(message, options);
    return refuse(
      subscription,
      failure(
        "unknown_type",
        type === undefined ? "The message has no type" : `There is no message ${JSON.stringify(type).slice(0, 100)}`,
      ),
    );
  });
}

export function handleText(subscription: Subscription, text: string): Promise<void> | void {
  const message = parseObject(text);
  // Clients written for other servers open with this.
  if (message?.command === "subscribe" && !subscription.dialect.isCable) return;
  if (!isWithinRate(subscription)) return;
  if (message) return handleObject(subscription, message);
  const { receive } = subscription.channel.lifecycle;
  if (!receive || text.trimStart().startsWith("{")) return refuse(subscription, BAD_JSON);
  return guarded(subscription, () => receive(text, subscription.callOptions()));
}

export function handleBinary(subscription: Subscription, data: Buffer): Promise<void> | void {
  const { binary } = subscription.channel.lifecycle;
  if (!isWithinRate(subscription)) return;
  if (!binary) return refuse(subscription, failure("unknown_type", "This channel takes no binary messages"));
  return guarded(subscription, () => binary(data.toString("base64"), subscription.callOptions()));
}
