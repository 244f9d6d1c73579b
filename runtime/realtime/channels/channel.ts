import type { Logger } from "pino";
import type { ChannelConfig, Config } from "../../base/config/types.generated.ts";
import { milliseconds } from "../../base/config/units.ts";
import { Forbidden } from "../../base/errors/errors.ts";
import type { Expression } from "../../base/expressions/expressions.ts";
import { Json } from "../../base/json/json.ts";
import type { Pipeline } from "../../pipeline/middleware/pipeline.ts";
import type { EntryPoint, Work } from "../../pipeline/middleware/work.ts";
import type { Validations, Validator } from "../../pipeline/validation/validations.ts";
import type { Handler, Sandbox } from "../../sandbox/sandbox.ts";
import { statusOf } from "../../web/http/problem.ts";
import { LIFECYCLE } from "./check.ts";
import type { ErrorKeeper } from "./failure.ts";
import type { Arrival } from "./sockets/handshake.ts";
import { type Limits, limitsOf } from "./sockets/limits.ts";
import { compileStream } from "./stream-template.ts";
import { type Keep, keepOf } from "./streams/history.ts";
import type { Reach, Reaches } from "./streams/reach.ts";
import type { Streams } from "./streams/streams.ts";

export interface ChannelParts extends ErrorKeeper {
  readonly config: Config;
  readonly production: boolean;
  readonly sandbox: Sandbox;
  readonly validations: Validations;
  readonly pipeline: Pipeline;
  readonly streams: Streams;
  readonly reaches: Reaches;
  readonly log: Logger;
  /** Where this process's subscriptions enter themselves, by id. */
  readonly subscriptions: { set(id: string, subscription: object): void; delete(id: string): void };
}

export interface ConnectWork extends Work {
  readonly input: Arrival;
  /** For a cable: the handlers of `use.channels` that looked at its path as it connected. */
  readonly pathReaders?: Set<string>;
  /** What the middleware is around. */
  proceed(work: ConnectWork): Promise<void>;
}

/** Runs `names` around a connection. Middleware that answers without going on has refused it. */
export function gate(
  { name, path }: Pick<EntryPoint, "name" | "path">,
  names: readonly string[],
  pipeline: Pipeline,
): (work: ConnectWork) => Promise<void> {
  const entryPoint: EntryPoint<ConnectWork, boolean> = {
    kind: "channel",
    name,
    path,
    lane: "sockets",
    serializeResult: () => new Json(""),
    parseResult: (_answer, _work, inner) => inner ?? false,
    describe: (_work, ended) =>
      "error" in ended || !ended.result
        ? [`channel ${name} refused`, { status: "error" in ended ? statusOf(ended.error) : 403 }]
        : [`channel ${name} connected`, {}],
  };
  const chain = pipeline.wrap(names, entryPoint, async (work) => {
    await work.proceed(work);
    return true;
  });
  return async (work) => {
    if (!(await chain(work))) throw new Forbidden("The connection was refused");
  };
}

/** One declared channel, bound to its handlers. */
export class Channel {
  readonly path: string | undefined;
  readonly limits: Limits;
  readonly keep: Keep | undefined;
  readonly streams: readonly Expression<string>[];
  readonly reach: Reach;
  readonly params: Validator | undefined;
  readonly rate: { readonly limit: number; readonly period: number } | undefined;
  readonly lifecycle: Partial<Record<(typeof LIFECYCLE)[number], Handler>> = {};
  readonly messages = new Map<string, { handler: Handler; validator: Validator }>();
  readonly tick: { readonly handler: Handler; readonly interval: number } | undefined;
  /** How many are connected to this process. */
  count = 0;

  constructor(
    readonly name: string,
    readonly declared: ChannelConfig,
    readonly parts: ChannelParts,
  ) {
    const { config, sandbox, validations } = parts;
    const { handler: file, streams = [], params, messages = {}, rateLimit } = declared;
    this.path = declared.path;
    this.limits = limitsOf(config.sockets, declared);
    this.keep = keepOf(declared);
    this.streams = streams.map(compileStream);
    this.reach = parts.reaches("channels", name);
    this.params = params ? validations.get(params) : undefined;
    this.rate = rateLimit && { limit: rateLimit.limit, period: milliseconds(rateLimit.period) };
    if (!file) return;
    const bind = (name: string): Handler =>
      sandbox.bind(`${file}#${name}`, {
        ...declared,
        lane: "sockets",
        adapter: name === "binary" ? "bytes" : undefined,
      });
    for (const name of LIFECYCLE) if (sandbox.exportsOf(file).includes(name)) this.lifecycle[name] = bind(name);
    if (declared.every) this.tick = { handler: bind("tick"), interval: milliseconds(declared.every) };
    for (const [type, schema] of Object.entries(messages))
      this.messages.set(type, { handler: bind(type), validator: validations.get(schema) });
  }
}
