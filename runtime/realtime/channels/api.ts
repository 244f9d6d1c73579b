import type { Stored } from "../../data/kv/api.ts";
import type { Awaitable } from "../../web/http/api.ts";

/** Filled in from app.yml: each channel's `params` and `messages`. */
export interface Channels {}

export type ChannelParams<Name extends keyof Channels> = Channels[Name] extends { params: infer Params }
  ? Params
  : never;
export type ChannelMessages<Name extends keyof Channels> = Channels[Name] extends { messages: infer Messages }
  ? Messages
  : never;

type OneOrMore<T> = T | readonly T[];

/** Streams, everyone on some channels, or all the sockets of some users. */
export type Audience =
  OneOrMore<string> | { channel: OneOrMore<keyof Channels> } | { user: OneOrMore<string | number> };

export interface Present {
  id: string;
  info: Stored;
}

export interface Socket<Params = Record<string, string>> {
  readonly id: string;
  readonly params: Params;
  /** JSON of up to 64KB that lasts as long as the connection. Changes are saved when the handler ends. */
  state: Record<string, Stored>;
  /** Data goes as JSON, a string as it is, and bytes as a binary frame. */
  send(data: unknown): void;
  join(stream: string): Promise<void>;
  leave(stream: string): Promise<void>;
  /** Shows this socket in the presence of its streams as `id`. */
  track(id: string | number, info?: unknown): Promise<void>;
  close(code?: number, reason?: string): Promise<void>;
}

export interface SocketContext<Name extends keyof Channels> extends Context {
  readonly socket: Socket<ChannelParams<Name>>;
}

export interface Handshake<Params> {
  readonly path: string;
  readonly params: Params;
  readonly query: Readonly<Record<string, string | string[] | undefined>>;
  readonly headers: Readonly<Record<string, string | undefined>>;
  readonly cookies: Readonly<Record<string, string | undefined>>;
  readonly ip: string;
}

export type ChannelHandler<Name extends keyof Channels, Input> = (
  input: Input,
  ctx: SocketContext<Name>,
) => Awaitable<unknown>;

/** Throw to refuse the connection. */
export type Connect<Name extends keyof Channels> = ChannelHandler<Name, Handshake<ChannelParams<Name>>>;
export type Disconnect<Name extends keyof Channels> = ChannelHandler<Name, { code: number; reason: string }>;
export type Message<Name extends keyof Channels, Type extends keyof ChannelMessages<Name>> = ChannelHandler<
  Name,
  ChannelMessages<Name>[Type]
>;
/** Gets plain text, and any JSON object that is not a declared message. */
export type Receive<Name extends keyof Channels> = ChannelHandler<Name, string | Record<string, Stored>>;
/** Runs for each socket, as often as the channel's `every` says. */
export type ChannelTick<Name extends keyof Channels> = ChannelHandler<Name, Record<string, never>>;
export type Binary<Name extends keyof Channels> = ChannelHandler<Name, Uint8Array>;

export interface BroadcastOptions {
  /** Leaves out the socket whose message is being handled. */
  exceptSelf?: boolean;
  /** False keeps it out of the stream's history, as for "is typing". */
  keep?: boolean;
}

export interface Broadcaster {
  /** Reaches every process. Each socket gets it once, however many of the streams it has joined. */
  broadcast(to: Audience, data: unknown, options?: BroadcastOptions): Promise<void>;
}

export interface Context extends Broadcaster {
  readonly presence: { list(stream: string | { channel: keyof Channels }): Promise<Present[]> };
  /** Closes sockets, on every process. */
  disconnect(who: Audience, reason?: string): Promise<void>;
}
