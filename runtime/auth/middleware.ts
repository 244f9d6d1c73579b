import type { AuthConfig } from "../config/types.generated.ts";
import { Forbidden, Unauthorized } from "../errors/errors.ts";
import type { BuiltIn, Work } from "../middleware/work.ts";
import { isRecord } from "../sandbox/arguments.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import type { Keys } from "./keys.ts";
import { type Caller, type Way, waysOf } from "./ways.ts";

export interface AuthWork extends Work {
  readonly input: Caller;
  /** A request's: told which headers decided who is asking. */
  readonly state?: { credentialHeaders: readonly string[] | undefined };
}

function hasRoles(user: unknown, roles: readonly string[]): boolean {
  const held = isRecord(user) ? [user.roles, user.role].flat() : [];
  return roles.every((role) => held.includes(role));
}

export function auth(keys: Keys, sandbox: Sandbox): BuiltIn<AuthConfig, AuthWork> {
  // Routes that use one declaration share its verified tokens.
  const shared = new Map<string, Way[]>();
  return (options, { name, site }) => {
    const { optional = false, roles = [] } = options;
    // A browser's WebSocket cannot send headers.
    const ways =
      shared.get(`${site.kind} ${name}`) ?? waysOf(options, keys, site.kind === "channel" ? "token" : undefined);
    shared.set(`${site.kind} ${name}`, ways);
    const handler = options.handler
      ? sandbox.bind(options.handler, { sandbox: options.sandbox, lane: site.lane })
      : undefined;
    const reads = ways.length > 0 ? [...new Set(ways.flatMap((way) => way.reads))] : ["Authorization", "Cookie"];
    const headers = { "www-authenticate": ways.map((way) => way.challenge).join(", ") || "Bearer" };

    const ask = async (work: AuthWork, credentials: object): Promise<object | undefined> => {
      const user = (await handler?.({ ...work.input, credentials }, work))?.parse();
      if (!user || isRecord(user)) return user || undefined;
      throw new TypeError(`${options.handler} must return the user as an object, or nothing`);
    };
    const identify = async (work: AuthWork): Promise<object | undefined> => {
      if (ways.length === 0) return ask(work, {});
      let isWrong = false;
      for (const way of ways) {
        const found = way.find(work.input);
        if (found === undefined) continue;
        const proof = await way.verify(found);
        const user = proof && (handler ? await ask(work, proof.credentials) : proof.user);
        if (user) return user;
        isWrong = true;
      }
      if (isWrong)
        throw new Unauthorized("The credentials are wrong or have expired", { code: "invalid_credentials", headers });
      return undefined;
    };

    return async (work, next) => {
      if (work.state) work.state.credentialHeaders = work.state.credentialHeaders?.concat(reads) ?? reads;
      const user = await identify(work);
      if (!user && !optional)
        throw new Unauthorized("Credentials are required", { code: "missing_credentials", headers });
      if (user) {
        if (roles.length > 0 && !hasRoles(user, roles))
          throw new Forbidden(`This needs the role ${roles.join(" and ")}`, { code: "missing_role" });
        work.context.user = user;
      }
      return next(work);
    };
  };
}
