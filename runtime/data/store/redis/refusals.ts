import { UserError } from "../../../base/config/problem.ts";

const ACL =
  "Let the user run the scripting, read, write and pubsub commands, TIME and INFO, on the keys and channels that start with the prefix.";

/** The errors that waiting does not cure, each with what does. */
const CURES: readonly [RegExp, string][] = [
  [
    /^MOVED |CROSSSLOT/,
    "It is a node of a cluster. Start store.url with redis+cluster://, or rediss+cluster:// for TLS.",
  ],
  [/cluster support disabled/i, "It is not a cluster. Take +cluster out of store.url."],
  [/undeclared key/i, "Start Dragonfly with --default_lua_flags=allow-undeclared-keys."],
  [/altnames/i, "Use a host that the certificate names, or set store.tls.servername to one."],
  [
    /certificate/i,
    "Set store.tls.ca to the server's certificate or its authority's. If you have neither, set store.tls.verify: false.",
  ],
  [/NOPERM|ACL|can't (?:run|access|publish)|unknown (?:redis )?command|not allowed/i, ACL],
  [/WRONGPASS|NOAUTH|ERR AUTH|DB index/i, "Check the user, the password and the database number in store.url."],
];

/** It ends in the host's name, which may hold any of the words above: `oraclecloud` has ACL. */
const FAILED_LOOKUP = /\bgetaddrinfo E[A-Z_]+ /;

/** Undefined for an error that may pass. */
export function refusalOf(error: Error): UserError | undefined {
  if (error instanceof UserError) return error;
  if (FAILED_LOOKUP.test(error.message)) return undefined;
  const fix = CURES.find(([pattern]) => pattern.test(error.message))?.[1];
  return fix === undefined ? undefined : new UserError(`Redis refuses the connection: ${error.message}`, fix);
}
