// What `plan` finds from two apps alone. Each harmless change must find nothing.
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { makePlan } from "../../../runtime/tooling/plan/plan.ts";
import { project } from "../../support/fixtures.ts";

const HANDLER = { "h.ts": "export default () => 1; export const other = () => 2, say = other;", "public/a.txt": "" };

async function found(before, after, oldFiles = {}, newFiles = oldFiles) {
  const old = project({ "app.yml": before, ...HANDLER, ...oldFiles });
  const now = project({ "app.yml": after, ...HANDLER, ...newFiles });
  const { report } = await makePlan({ config: now.dir }, join(old.dir, "app.yml"));
  return report.changes.map(({ level, subject, message }) => `${level} ${subject}: ${message}`);
}
const route = (settings, key = "POST /a") => `routes: { "${key}": { handler: h.ts, ${settings} } }`;
const field = (schema) => `{ type: object, properties: { x: ${schema} } }`;
const expectOne = (changes, wanted) => expect(changes).toEqual(wanted ? [expect.stringMatching(wanted)] : []);

describe("a field of the body", () => {
  test.each([
    ["{ type: string }", "{ type: string, presence: true, default: a }", /now has presence/],
    ["{ type: integer }", "{ type: integer, presence: true }", /^breaks .*body.x is now required/],
    ["{ type: number }", "{ type: integer }", /^breaks .*may no longer be of type number/],
    ["{ type: [string, 'null'] }", "{ type: string }", /of type null/],
    ["{ type: string }", "{ type: string, maxLength: 5 }", /now has maxLength: 5/],
    ["{ type: number, minimum: 0 }", "{ type: number, exclusiveMinimum: 0 }", /exclusiveMinimum: 0/],
    ["{ enum: [a, b] }", "{ enum: [a] }", /may no longer be "b"/],
    ["{ type: string }", "{ type: string, format: email }", /^breaks .*format: email/],
    ["{ type: string, pattern: a }", "{ type: string, pattern: b }", /^check .*pattern: b/],
    ["{ type: integer, multipleOf: 2 }", "{ type: integer, multipleOf: 4 }", /multiple of 4/],
    [
      "{ type: array, items: { type: number } }",
      "{ type: array, items: { type: number, maximum: 1 } }",
      /body.x\[\] now has maximum/,
    ],
    ["{ anyOf: [{ type: string }, { type: boolean }] }", "{ type: string }", /of type boolean/],
    ["{ file: { maxSize: 2MB } }", "{ file: { maxSize: 1MB } }", /at most 1MB/],
    ["{ type: integer }", "{ type: number, description: Any }"],
    ["{ type: integer, presence: true }", "{ type: integer }"],
    ["{ type: integer }", "{ type: integer, presence: true, default: 1 }"],
    ["{ type: integer, minimum: 1 }", "{ type: integer, exclusiveMinimum: 0 }"],
    ["{ type: string, maxLength: 5, pattern: a }", "{ type: string, maxLength: 9, minLength: 0 }"],
    ["{ enum: [a, b] }", "{ type: string, maxLength: 1 }"],
    ["{ enum: [a, b] }", "{ oneOf: [{ const: b }, { const: a }, { const: c }] }"],
    ["{ type: [string, 'null'] }", "{ anyOf: [{ type: 'null' }, { type: string }] }"],
    ["{ type: integer, multipleOf: 4 }", "{ allOf: [{ type: integer }, { multipleOf: 2 }] }"],
  ])("%s to %s", async (before, after, wanted) => {
    expectOne(await found(route(`body: ${field(before)}`), route(`body: ${field(after)}`)), wanted);
  });
});

const tree = (name, more = "") =>
  `validations: { ${name}: { type: object, properties: { n: { type: integer${more} }, kids: { type: array, items: { $ref: ${name} } } } } }\n${route(`body: ${name}`)}`;
const channel = (settings) => `channels: { chat: { handler: h.ts, ${settings} } }`;

describe("clients", () => {
  test.each([
    [route(""), route("", "POST /b"), /^breaks POST \/a: The route is removed/],
    [route("", "GET /u/me"), route("", "GET /u/:id")],
    [
      route(`params: { properties: { id: { type: integer } } }`, "GET /u/:id"),
      route(`params: { properties: { user: { type: integer } } }`, "GET /u/:user"),
    ],
    [
      route("", "GET /u/:id"),
      route(`params: { properties: { id: { type: string, format: uuid } } }`, "GET /u/:id"),
      /params.id now has format/,
    ],
    [route(""), "routes: { /: { routes: { POST /a: h.ts#other, GET /new: h.ts } } }"],
    [
      route(`body: ${field("{}")}`),
      route("body: { type: object, properties: { y: {} } }"),
      /body.x is removed, and is ignored/,
    ],
    [route(`body: ${field("{}")}`), route("body: { type: object, properties: { x: {}, y: { type: string } } }")],
    [route(""), route(`query: ${field("{ type: string }")}`)],
    [route(`query: ${field("{ type: integer }")}`), route(`query: ${field("{ type: string }")}`)],
    [route(""), route("headers: { type: object, required: [x-key] }"), /headers.x-key is now required/],
    [tree("Tree"), tree("Node")],
    [tree("Tree"), tree("Tree", ", maximum: 1"), /body.n now has maximum: 1/],
    [
      route(`response: ${field("{}")}`),
      route("response: { type: object, properties: { y: {} } }"),
      /^breaks .*response.x is removed/,
    ],
    [
      route(`response: ${field("{ type: integer }")}`),
      route(`response: ${field("{ type: string }")}`),
      /response.x may now be of type string/,
    ],
    [
      route(`response: ${field("{ type: number }")}`),
      route("response: { type: object, properties: { x: { type: integer }, y: {} } }"),
    ],
    [route("formats: [json, csv]"), route(""), /The format csv is removed/],
    [route(""), route("formats: [xml, json]"), /names no format now gets xml/],
    [route(""), route("formats: [json, xml]")],
    [
      route("versions: { application/vnd.a.v2+json: { handler: h.ts } }"),
      route(""),
      /version application\/vnd.a.v2\+json is removed/,
    ],
    [route(""), route("status: 201"), /^check .*status is now 201/],
    ["static: { /files: { path: public } }", "{}", /^breaks static \/files/],
    [
      channel("path: /c, messages: { say: {} }"),
      channel("path: /c"),
      /^breaks channel chat: The message "say" is removed/,
    ],
    [
      channel(`path: /c, messages: { say: ${field("{ type: integer }")} }`),
      channel(`path: /c, messages: { say: ${field("{ type: integer, minimum: 1 }")} }`),
      /message say.x now has minimum/,
    ],
    [channel("path: /c"), channel("path: /d"), /no longer at \/c/],
    [channel("path: /c"), "channels: { renamed: { handler: h.ts, path: /c } }"],
  ])("%s to %s", async (before, after, wanted) => expectOne(await found(before, after), wanted));
});

const auth = (settings, name = "auth", use = route(`use: [${name}]`)) =>
  `app: { secret: ${"s".repeat(32)} }\nmiddleware: { ${name}: { type: auth, jwt: {}, ${settings} } }\n${use}`;
const sandbox = (settings) =>
  `sandboxes: { box: { ${settings} } }\njobs: { a: h.ts, b: h.ts }\n${route("sandbox: box")}`;

describe("safety", () => {
  test.each([
    [auth(""), auth("", "auth", route("")), /^check POST \/a: It has lost the guard "auth"/],
    [auth(""), auth("optional: true"), /lost the guard/],
    [auth("roles: [admin]"), auth(""), /no longer requires the role "admin"/],
    [auth(""), auth("when: { method: PUT }"), /narrower when/],
    [
      auth("", "auth", `use: { http: [auth] }\n${route("")}`),
      auth("", "auth", `use: { http: [auth] }\n${route("skip: [auth]")}`),
      /lost the guard/,
    ],
    [
      auth("", "auth", "static: { /f: { path: public, use: [auth] } }"),
      auth("", "auth", "static: { /f: { path: public } }"),
      /^check static \/f/,
    ],
    [auth("", "auth", channel("path: /c, use: [auth]")), auth("", "auth", channel("path: /c")), /^check channel chat/],
    [auth(""), auth("roles: [admin]", "renamed", `stacks: { s: [renamed] }\n${route("use: [s]")}`)],
    [route("use: [timing]"), route("")],
    [sandbox(""), sandbox("engine: node"), /^check sandbox box: It runs with engine: node/],
    [sandbox("allow: { db: read }"), sandbox("allow: { db: write }"), /granted more: db: write/],
    [sandbox("allow: { jobs: [a] }"), sandbox("allow: { jobs: [a, b] }"), /jobs: \[b\]/],
    [sandbox("allow: { fetch: [a.example] }"), sandbox('allow: { fetch: ["*"] }'), /fetch: \[\*\]/],
    [sandbox("allow: { kv: true }"), sandbox(""), /granted more: db: true/],
    [
      sandbox("allow: {}"),
      sandbox("allow: {}").replace("sandbox: box", ""),
      /^check POST \/a: It moves from the sandbox box to default/,
    ],
    [
      sandbox('allow: { fetch: ["*.a.example"], app: true }'),
      sandbox("memory: 1GB, allow: { fetch: [x.a.example], db: write }"),
    ],
    [sandbox(""), sandbox("").replaceAll("box:", "renamed:").replace("sandrenamed: box", "sandbox: renamed")],
  ])("%s to %s", async (before, after, wanted) => expectOne(await found(before, after), wanted));
});

describe.each(["", "postgres://127.0.0.1:1/none"])("migrations, with the database %j", (url) => {
  const app = `database: { url: "${url}" }\n${route("")}`;
  const first = {
    "migrations/1.sql":
      "create table users (id integer, email text, bio text); create table teams (id integer, email text)",
  };
  const code = (statement) => ({
    "h.ts": `import { sql } from "runtime:app"; export default (_, { db }) => db.all(sql\`${statement}\`);`,
  });

  test.each([
    [
      "alter table users drop column email",
      "select email from users where id = ${1}",
      /^breaks .*users.email, which the running code uses in h.ts/,
    ],
    ["alter table users rename column email to mail", 'select "EMAIL" from users', /^breaks .*users.email/],
    ["alter table users rename to people", "delete from users", /^breaks .*the table users/],
    ["alter table users drop column bio", "select * from users", /^check .*reads with \*/],
    ["alter table users drop column email", "select t.email from teams t join users using (id)", /^check .*may use/],
    [
      "alter table users add column age integer not null",
      "insert into users (id) values (1)",
      /^breaks .*requires users.age/,
    ],
    ["alter table users drop column email", "select count(*), 'email' from users -- email", /^info /],
    ["alter table users drop column email", "select email from teams", /^info /],
    [
      "alter table users add column age integer not null default 0 -- drop",
      "insert into users (id) values (1)",
      /^info .*will be applied/,
    ],
    [
      "create table copy (id integer, email text, bio text); drop table users; alter table copy rename to users",
      "select email from users",
      /^info .*will be applied/,
    ],
  ])("%s, under %s", async (migration, statement, wanted) => {
    expectOne(
      await found(app, app, { ...first, ...code(statement) }, { ...first, "migrations/2.sql": migration }),
      wanted,
    );
  });
});
