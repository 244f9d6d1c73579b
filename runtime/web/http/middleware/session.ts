import { stringifySetCookie } from "cookie";
import type { SessionConfig } from "../../../base/config/types.generated.ts";
import { milliseconds } from "../../../base/config/units.ts";
import { asList, asRecord, asString } from "../../../base/json/arguments.ts";
import type { HostMethods } from "../../../sandbox/call.ts";
import type { Keys } from "../../auth/keys.ts";
import { addCookie, addVary } from "../headers.ts";
import type { RouteBuiltIn } from "../route-work.ts";

type Fields = Record<string, unknown>;

interface Stored {
  readonly session: Fields;
  readonly flash: Fields;
}

/** Browsers drop a larger cookie without a word. */
const MAX_COOKIE_BYTES = 4096;

const isEmpty = ({ session, flash }: Stored): boolean => Object.keys({ ...session, ...flash }).length === 0;

function seal(keys: Keys, name: string, stored: Stored, lifetime: number): string {
  const payload = Buffer.from(JSON.stringify({ ...stored, expires: Date.now() + lifetime })).toString("base64url");
  const value = `${payload}.${keys.signature(`session ${name}`, payload)}`;
  if (name.length + value.length < MAX_COOKIE_BYTES) return value;
  throw new RangeError("The session is larger than a cookie's limit of 4KB. Keep an id in it, and the rest in ctx.kv.");
}

/** A cookie that is forged or too old is the same as none. */
function openSession(keys: Keys, name: string, value: string | undefined): Stored {
  const [payload = "", signature] = value?.split(".") ?? [];
  if (signature && keys.isSignature(`session ${name}`, payload, signature)) {
    const { session, flash, expires } = JSON.parse(Buffer.from(payload, "base64url").toString());
    if (expires > Date.now()) return { session, flash };
  }
  return { session: {}, flash: {} };
}

export const session =
  (keys: Keys): RouteBuiltIn<SessionConfig> =>
  ({ cookie: name = "session", maxAge = "14d", sameSite = "lax", secure, domain }, { entryPoint }) => {
    if (entryPoint.kind === "channel")
      return (work, next) => {
        work.context.session = openSession(keys, name, work.input.cookies[name]).session;
        work.context.isSessionFixed = true;
        return next(work);
      };
    const lifetime = milliseconds(maxAge);
    return async (work, next) => {
      const { context, request, input } = work;
      const before = openSession(keys, name, input.cookies[name]);
      let fields = before.session;
      let flashed = {};
      let isShown = false;
      Object.assign(context, before);
      const methods: HostMethods<"session"> = {
        ...work.methods,
        "session.change"([set, removed]) {
          fields = { ...fields, ...asRecord(set, "session") };
          for (const key of asList(removed, "keys")) delete fields[String(key)];
          context.session = fields;
        },
        "session.flash"([key, message]) {
          flashed = { ...flashed, [asString(key, "key")]: message };
        },
        "session.flashRead"() {
          isShown = true;
        },
      };
      addVary(work.headers, "Cookie");
      try {
        const outcome = await next({ ...work, methods });
        // Messages wait for a page, through redirects and requests for images.
        isShown ||= (input.format === "html" || outcome.view !== undefined) && outcome.data.text !== "";
        return outcome;
      } finally {
        const after = { session: fields, flash: { ...(isShown ? {} : before.flash), ...flashed } };
        if (JSON.stringify(after) !== JSON.stringify(before)) {
          const content = isEmpty(after)
            ? { value: "", maxAge: 0 }
            : { value: seal(keys, name, after, lifetime), maxAge: Math.ceil(lifetime / 1000) };
          const attributes = {
            path: "/",
            httpOnly: true,
            sameSite,
            domain,
            // Browsers drop a cookie for other sites that is not Secure.
            secure: secure ?? (sameSite === "none" || request.protocol === "https"),
          };
          addCookie(work.headers, stringifySetCookie({ name, ...content, ...attributes }));
        }
      }
    };
  };
