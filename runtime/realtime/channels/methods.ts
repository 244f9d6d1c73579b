import { suggest } from "../../base/config/nearest.ts";
import type { Config } from "../../base/config/types.generated.ts";
import { MAX_KEY_LENGTH } from "../../base/expressions/expressions.ts";
import {
  asId,
  asInteger,
  asOptions,
  asStorable,
  asString,
  isRecord,
  optional,
  TooLarge,
  UnknownName,
} from "../../base/json/arguments.ts";
import type { Call, HostMethods } from "../../sandbox/call.ts";
import type { Present } from "./api.ts";
import { channelStream, type Header, namedStream, type StreamKey, streamName, userStream } from "./streams/entry.ts";
import type { Streams } from "./streams/streams.ts";
import { isSocketCall, type Subscription } from "./subscription.ts";

const MAX_STREAMS = 100;
const MAX_INFO_BYTES = 4096;
/** What a close frame has room for. */
const MAX_REASON_BYTES = 123;

export interface Broadcast {
  readonly streams: StreamKey[];
  readonly json: string;
  readonly header: Header;
  readonly fleeting: boolean;
}

function asStream(given: unknown): StreamKey {
  const name = asString(given, "A stream's name");
  if (name !== "" && name.length <= MAX_KEY_LENGTH && name.isWellFormed()) return namedStream(name);
  throw new RangeError(`A stream's name must have from 1 to ${MAX_KEY_LENGTH} characters`);
}

function asReason(given: unknown): string {
  const reason = optional(given, "reason", asString) ?? "";
  if (Buffer.byteLength(reason) > MAX_REASON_BYTES)
    throw new RangeError(`A reason may have at most ${MAX_REASON_BYTES} bytes`);
  return reason;
}

function asCloseCode(given: unknown): number {
  const code = asInteger(given ?? 1000, "code", 1000, 4999);
  if (code >= 3000 || (code <= 1014 && (code < 1004 || code > 1006))) return code;
  throw new RangeError(`${code} is reserved. Use 1000, or a code from 4000 to 4999.`);
}

export function presentOf(id: unknown, info: unknown): Present {
  if (Buffer.byteLength(JSON.stringify(info) ?? "") > MAX_INFO_BYTES)
    throw new TooLarge("Presence info is larger than the limit of 4KB");
  return { id: asId(id, "id"), info: info ?? {} };
}

/** A grant is a stream's name, or the start of one and `*`. */
function granted(stream: StreamKey, { policy, options }: Call): StreamKey {
  if (isSocketCall(options)) options.subscription.requireAddressable(stream);
  const grant = policy.granted("broadcast");
  const name = streamName(stream);
  const covers = (pattern: string): boolean =>
    pattern.endsWith("*") ? name.startsWith(pattern.slice(0, -1)) : name === pattern;
  if (grant === true || (grant || []).some(covers)) return stream;
  throw policy.denial(`reach the stream "${name}"`, "broadcast", [name]);
}

function streamsOf(audience: unknown, call: Call, channels: Config["channels"]): StreamKey[] {
  const each = (given: unknown, streamOf: (one: unknown) => StreamKey): StreamKey[] => {
    const list = [...new Set([given].flat())];
    if (list.length > MAX_STREAMS) throw new RangeError(`One broadcast may go to at most ${MAX_STREAMS} streams`);
    return [...new Set(list.map((one) => granted(streamOf(one), call)))];
  };
  if (!isRecord(audience)) return each(audience, asStream);
  const { channel, user } = asOptions(audience, ["channel", "user"]);
  if ((channel === undefined) === (user === undefined))
    throw new TypeError("Give a stream, a list of streams, { channel } or { user }");
  if (user !== undefined) return each(user, (id) => userStream(asId(id, "user")));
  return each(channel, (given) => {
    const name = asString(given, "channel");
    if (Object.hasOwn(channels, name)) return channelStream(name);
    throw new UnknownName(
      `There is no channel named "${name}". ${suggest(name, Object.keys(channels), "Declare it under channels")}`,
    );
  });
}

export function broadcastOf(
  [audience, data, options, self]: readonly unknown[],
  call: Call,
  channels: Config["channels"],
): Broadcast {
  const { exceptSelf, keep } = asOptions(options, ["exceptSelf", "keep"]);
  const except = exceptSelf ? optional(self, "socket", asString) : undefined;
  return {
    streams: streamsOf(audience, call, channels),
    json: asStorable(data, "A broadcast"),
    header: { except },
    fleeting: keep === false,
  };
}

export function streamMethods(
  { broadcasts, disconnects, presence }: Streams,
  channels: Config["channels"],
): HostMethods<"streams"> {
  return {
    "streams.broadcast": (args, call) => {
      const { streams, json, header, fleeting } = broadcastOf(args, call, channels);
      return broadcasts.send(streams, json, header, fleeting);
    },
    "streams.disconnect": ([audience, reason], call) =>
      disconnects.send(streamsOf(audience, call, channels), asReason(reason), call.options.context),
    "streams.presence": async ([audience], call) =>
      (await Promise.all(streamsOf(audience, call, channels).map((stream) => presence.list(stream)))).flat(),
  };
}

export function socketMethods(subscriptions: ReadonlyMap<string, Subscription>): HostMethods<"socket"> {
  /** A socket may close at any moment, so acting on one that has is no error. */
  const onSocket =
    (act: (subscription: Subscription, args: readonly unknown[], call: Call) => unknown) =>
    ([id, ...args]: readonly unknown[], call: Call): unknown => {
      const subscription = subscriptions.get(String(id));
      return subscription && act(subscription, args, call);
    };
  return {
    "socket.send": onSocket((subscription, [data]) =>
      subscription.transmit(subscription.dialect.message(JSON.stringify(data ?? null))),
    ),
    "socket.sendBytes": onSocket((subscription, [base64]) => {
      const text = asString(base64, "data");
      subscription.transmit(
        subscription.dialect.isCable
          ? subscription.dialect.message(JSON.stringify({ base64: text }))
          : Buffer.from(text, "base64"),
      );
    }),
    "socket.join": onSocket((subscription, [stream], call) => {
      const key = granted(asStream(stream), call);
      subscription.requireJoinable(key);
      return subscription.join(key);
    }),
    "socket.leave": onSocket((subscription, [stream]) => subscription.leave(asStream(stream))),
    "socket.track": onSocket((subscription, [id, info]) => {
      const present = presentOf(id, info);
      subscription.trackedAs = present.id;
      return subscription.track(present);
    }),
    "socket.close": onSocket((subscription, [code, reason]) =>
      subscription.close({ code: asCloseCode(code), reason: asReason(reason) }),
    ),
    "socket.save": onSocket((subscription, [state]) => {
      subscription.state = state;
    }),
  };
}
