// Source files in other encodings, and what an identity provider says of a user.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect } from "vitest";
import { isUtf16, warnOfLegacyEncodings } from "../../runtime/sandbox/source-encoding.ts";
import { primaryEmailIn, profileOf } from "../../runtime/web/oauth/profile.ts";
import { project } from "../support/fixtures.ts";
import { anyJson, fuzz } from "./fuzz.ts";

const LINES = ["a();", "", "// café", " * café", "/* café */", 'b("café");', 'b("ÿ", "é");'];
let root;
fuzz(
  "the first character that a legacy encoding loses is pointed at",
  [fc.array(fc.constantFrom(...LINES)), fc.constantFrom("\n", "\r\n"), fc.constantFrom("latin1", "utf8")],
  (lines, end, encoding) => {
    root ??= project().dir;
    const text = ["a();", ...lines].join(end);
    writeFileSync(join(root, "a b.js"), text, encoding);
    const offsets = [];
    const inspection = { settings: { root }, warnAt: ({ offset }) => offsets.push(offset) };
    warnOfLegacyEncodings(inspection, [{ code: "\uFFFD", map: '{"sources":["a%20b.js"]}' }]);
    const lost = text.search(/(?<=b\("(?:caf)?)[éÿ]/);
    expect(offsets).toEqual(encoding === "latin1" && lost >= 0 ? [lost] : []);
    expect(isUtf16(root, "a b.js")).toBe(false);
    writeFileSync(join(root, "a b.js"), (end === "\n" ? "\ufeff" : "") + text, "utf16le");
    expect(isUtf16(root, "a b.js")).toBe(true);
  },
  50,
);

const email = fc.constantFrom("a@example.com", "b@example.com", "", null, 1);
const word = fc.constantFrom(true, "true", false, "false", 1, null, ["true"]);
const source = fc.record({ email, email_verified: word, emailVerified: word, name: anyJson }, { requiredKeys: [] });
fuzz("an address is verified only by a source that gives it", fc.array(source, { maxLength: 3 }), (sources) => {
  const profile = profileOf({ id: 7 }, ...sources);
  const vouched = sources.filter((each) => each.email_verified === true || each.email_verified === "true");
  expect(profile.emailVerified).toBe(vouched.some((each) => each.email && each.email === profile.email));
  expect([profile.id, typeof (profile.email ?? ""), typeof (profile.name ?? "")]).toEqual(["7", "string", "string"]);
});

fuzz("an id is text or an exact number, and odd answers verify nothing", anyJson, (id) => {
  if ((typeof id === "string" && id) || Number.isSafeInteger(id)) expect(profileOf({ id }).id).toBe(`${id}`);
  else expect(() => profileOf({ id })).toThrow("no sub or id");
  expect(profileOf({ id: 7, email: "a@example.com" }, primaryEmailIn(id)).emailVerified).toBe(false);
});
