import { expect, test } from "vitest";
import { refusalOf } from "../../../runtime/data/store/redis/refusals.ts";

const lookup = (host) => `getaddrinfo EAI_AGAIN ${host}`;

test.each(["cache.oraclecloud.example", "acl.example", "certificates.example"])(
  "a failure to reach %s may pass, whatever words its name has",
  (host) => {
    expect(refusalOf(new Error(lookup(host)))).toBeUndefined();
    // As ioredis and the store pass it on.
    expect(refusalOf(new Error(`All sentinels are unreachable. Last error: ${lookup(host)}`))).toBeUndefined();
  },
);

test.each([
  "NOPERM this user has no permissions to run the 'evalsha' command",
  "ERR ACL failure in script: no permissions to access a key",
  "self-signed certificate",
])("%s does not pass", (message) => {
  expect(refusalOf(new Error(message))?.message).toContain(message);
});
