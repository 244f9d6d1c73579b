// What clients send, to a real app. No handler of it fails, so any error in its log is the runtime's own.
import { once } from "node:events";
import fc from "fast-check";
import { afterEach, beforeAll, expect } from "vitest";
import { WebSocket } from "ws";
import { sharedProject } from "../support/fixtures.ts";
import { socketUrl } from "../support/sockets.ts";
import { anyJson, anyText, fuzz, INHERITED_NAMES, mangled, nested, soup, textLike } from "./fuzz.ts";
import { BODIES, SCHEMAS } from "./samples.ts";

const app = sharedProject({
  "app.yml": `
    logging: { level: error }
    validations: ${JSON.stringify(SCHEMAS)}
    locales: { default: en, available: [en, fr-CA] }
    middleware:
      anyone: { type: auth, optional: true, jwt: { cookie: token }, basic: { users: { ada: pw } }, apiKey: { keys: [{ key: k }] } }
    jobs: { held: { handler: h.ts#ok, approval: true } }
    routes:
      POST /people: { body: Person, handler: h.ts#echo, formats: [json, xml, csv, yaml, html, text] }
      POST /guarded: { use: [csrf], handler: h.ts#echo }
      GET /people/:id/*rest: { query: Person, handler: h.ts#ok, formats: [json, xml, csv] }
      GET /me: { use: [anyone, session, csrf, compress], handler: h.ts#me }
      POST /me: { use: [session], handler: h.ts#signIn }
      POST /files: h.ts#file
      GET /page: { view: page }
    static: { /public: views }
    channels:
      chat:
        { path: /chat, cable: true, whisper: true, presence: true, history: {}, handler: h.ts, streams: [all], messages: { say: Person, ping: {} } }
      rooms: { cable: true, streams: ["room:{{ params.room }}"] }
    components:
      form: { view: form, handler: h.ts, events: { save: Person } }
  `,
  "locales/en.yml": "",
  "views/page.liquid": '{% component "form" %}',
  "views/form.liquid": "{{ errors.name | first }} {{ values.name }}",
  "h.ts": `
    export const ok = () => ({ ok: true });
    export const echo = ({ body }) => body;
    export const me = (_, { user, session }) => ({ user: user?.id, session: session.value });
    export const signIn = ({ body }, ctx) => { ctx.session.value = body; return ctx.auth.signToken({ id: 1 }); };
    export const file = ({ body }, { files }) => files.stat(body).then(() => "inside", (error) => error.name);
    export const say = () => {};
    export const ping = (_, { socket }) => socket.send({ pong: true });
    export const mount = () => ({});
    export const save = () => {};
  `,
});
let server;
let logged;
beforeAll(async () => {
  server = await app.start({ env: { ADMIN_TOKEN: "token" } });
  for (let count = 0; count < 3; count++) await server.admin("jobs", { json: { job_type: "held" } });
  logged = server.output.length;
});
afterEach(() => {
  const news = server.output.slice(logged);
  logged = server.output.length;
  expect(news).toBe("");
});

async function ask(path, init) {
  const answer = await server.request(path, init);
  expect(answer.status, answer.text).toBeLessThan(500);
  return answer;
}
const asHeader = (text) => text.replace(/[^\t\x20-\x7e\x80-\xff]/g, "");
const formats = fc.constantFrom("json", "xml", "csv", "yaml", "html", "text");

for (const [kind, { type, samples, tokens }] of Object.entries(BODIES)) {
  fuzz(
    `a ${kind} body is answered, in any format`,
    [mangled(samples, tokens), formats],
    (body, format) => ask(`/people?format=${format}`, { method: "POST", body, headers: { "content-type": type } }),
    100,
  );
}

const TYPES = Object.values(BODIES).map(({ type }) => `${type}; charset=utf-8`);
fuzz(
  "any Content-Type is answered",
  [
    textLike(TYPES, [...';=/+" ', "json", "charset=", "boundary=", "utf-16"]),
    fc.constantFrom(...Object.values(BODIES)),
  ],
  (type, { samples }) =>
    ask("/people", { method: "POST", body: samples[0], headers: { "content-type": asHeader(type) } }),
  100,
);

const ACCEPT = [...',;=/*"-_ ', "q=", "0.5", "text", "application", "xml", "fr", "CA"];
fuzz(
  "negotiation picks something that is on offer, or refuses",
  [textLike(["text/*;q=0.5, application/xml"], ACCEPT), textLike(["fr-CA, en;q=0.5"], ACCEPT), soup(ACCEPT, 3)],
  async (accept, language, lang) => {
    const query = new URLSearchParams({ name: "Ada", lang });
    const { status, headers } = await ask(`/people/1/a?${query}`, {
      headers: { accept: asHeader(accept), "accept-language": asHeader(language) },
    });
    expect([200, 406]).toContain(status);
    expect(["en", "fr-CA"]).toContain(headers.get("content-language"));
  },
  100,
);

const URLS = ["people/1/a/b?name=Ada&tags[]=a&format=xml", "public/form.liquid", "_runtime/health/check"];
fuzz(
  "any path and query is answered",
  textLike(URLS, [...BODIES.form.tokens, "/", "..", "%2e", "%00", "?"]),
  (url) => ask(`/${url}`),
  200,
);

fuzz(
  "a path of a file is inside its folder or denied",
  soup(["/", "..", ".", "a", "é".repeat(100)], 6),
  async (path) => {
    expect(["inside", "Denied"]).toContain((await ask("/files", { json: path })).body);
  },
  100,
);

const edit = fc.tuple(fc.noBias(fc.nat(999)), soup([..."aA.=;%"], 2).map(asHeader));
const edited = (text, [place, added]) =>
  text.slice(0, place % text.length) + added + text.slice((place % text.length) + 1);
fuzz(
  "a session and a token come back whole, and an edited one is never believed to say more",
  [anyText, edit],
  async (value, change) => {
    const { body: token, headers } = await ask("/me", { json: value });
    const [cookie] = headers.get("set-cookie").split(";");
    expect((await ask("/me", { headers: { cookie, authorization: `Bearer ${token}` } })).body).toEqual({
      user: 1,
      session: value,
    });
    expect([value, undefined]).toContain(
      (await ask("/me", { headers: { cookie: edited(cookie, change) } })).body.session,
    );
    expect([1, undefined]).toContain(
      (await ask("/me", { headers: { authorization: `Bearer ${edited(token, change)}` } })).body.user,
    );
  },
  50,
);

const CREDENTIALS = [
  ..."=;.:% ",
  "session=",
  "token=",
  "csrf=",
  "Bearer ",
  "Basic ",
  "e30",
  "eyJhbGciOiJub25lIn0",
  btoa("constructor:"),
];
fuzz(
  "made-up credentials sign no one in",
  [soup(CREDENTIALS, 6), soup(CREDENTIALS, 6)],
  async (cookie, authorization) => {
    const { body } = await ask("/me", {
      headers: { cookie: asHeader(cookie), authorization: asHeader(authorization) },
    });
    expect([body.user, body.session]).toEqual([undefined, undefined]);
  },
  100,
);

fuzz(
  "no made-up CSRF token passes",
  anyJson,
  async (_csrf) => {
    expect((await ask("/guarded", { json: { _csrf }, headers: { cookie: "csrf=a" } })).status).toBe(403);
  },
  100,
);

const positions = fc.tuple(
  fc.constantFrom("default", "constructor"),
  fc.constantFrom("held", "ready"),
  nested(mangled(["0:1"], [..."1e+.:a"])),
);
const cursors = fc.oneof(
  anyText,
  positions.map((position) => Buffer.from(JSON.stringify(position)).toString("base64url")),
);
fuzz(
  "any cursor or id is answered",
  [fc.constantFrom("jobs?cursor=", "jobs?cursor=", "runs?cursor=", "jobs/", "runs/", "jobs?queue="), cursors],
  (path, text) => ask(`/_runtime/${path}${encodeURIComponent(text)}`, { headers: { authorization: "Bearer token" } }),
  200,
);

/** Sends the frames, and gives the first answer that `isLast`. A socket's frames are handled in order. */
async function exchange(path, frames, isLast, ...options) {
  const socket = new WebSocket(socketUrl(server, path), ...options);
  const last = new Promise((done) => {
    socket.on("message", (data) => isLast(JSON.parse(data)) && done(JSON.parse(data)));
    socket.on("close", (code) => done({ code }));
  });
  await once(socket, "open");
  for (const frame of frames) socket.send(typeof frame === "string" ? frame : JSON.stringify(frame));
  return last.finally(() => socket.terminate());
}

const some = (...values) => fc.oneof({ weight: 3, arbitrary: fc.constantFrom(...values) }, anyJson);
const partial = (fields) => fc.record(fields, { requiredKeys: [] });
const list = (item) => fc.array(item, { minLength: 1, maxLength: 10 });
const message = fc.oneof(
  partial({
    type: some("say", ...INHERITED_NAMES),
    action: some("say"),
    payload: anyJson,
    name: some("Ada"),
    role: anyJson,
  }).map((data) => JSON.stringify(data)),
  textLike(BODIES.json.samples, BODIES.json.tokens),
);

fuzz(
  "a plain socket outlasts any messages, from any position",
  [list(message), some("a.1", "a.99999999999999999999", ".")],
  async (frames, all) => {
    const path = `/chat?${new URLSearchParams({ resume: JSON.stringify({ all }) })}`;
    expect(await exchange(path, [...frames, { type: "ping" }], ({ pong }) => pong)).toEqual({ pong: true });
  },
  60,
);

const CHAT = '{"channel":"chat"}';
const command = fc.record({
  command: some("subscribe", "unsubscribe", "message", "history", "join", "leave", "presence", "whisper"),
  identifier: fc.oneof(
    some(CHAT),
    partial({ channel: some("rooms"), room: anyJson }).map((data) => JSON.stringify(data)),
  ),
  data: fc.oneof(message, anyJson),
  history: partial({
    since: some(0, -1, 1e300),
    streams: partial({ all: partial({ epoch: anyJson, offset: some(1, -1) }) }),
  }),
  presence: fc.option(partial({ id: some("ada"), info: anyJson })),
});
fuzz(
  "a cable outlasts any commands",
  list(command),
  async (commands) => {
    const subscribe = { command: "subscribe", identifier: CHAT };
    const frames = [
      subscribe,
      ...commands,
      subscribe,
      { command: "message", identifier: CHAT, data: '{"action":"ping"}' },
    ];
    const last = await exchange("/cable", frames, ({ message }) => message?.pong, ["actioncable-v1-ext-json"]);
    expect(last).toEqual({ identifier: CHAT, message: { pong: true } });
  },
  100,
);

const field = soup(
  BODIES.form.tokens.map((token) => token.replace("&", "")),
  4,
);
const event = fc.record({
  name: fc.constantFrom("save", "save", "constructor"),
  fields: fc.array(fc.tuple(field, anyText), { maxLength: 4 }),
  isForm: fc.boolean(),
  touched: fc.option(fc.array(field), { nil: undefined }),
});
async function onLivePage(frames) {
  const { text, headers } = await ask("/page");
  const attach = { type: "attach", ref: 1, token: /live-id="(.*?)"/.exec(text)[1], page: "p" };
  const last = { type: "event", ref: 1, name: "save", seq: 1000, fields: [] };
  const options = { headers: { cookie: headers.get("set-cookie").split(";")[0] } };
  return exchange("/_live/socket", [attach, ...frames, last], ({ ack }) => ack === 1000, options);
}

fuzz(
  "a component outlasts any events",
  list(event),
  async (events) => {
    expect(await onLivePage(events.map((rest, seq) => ({ type: "event", ref: 1, seq, ...rest })))).toMatchObject({
      ack: 1000,
    });
  },
  60,
);

const frame = partial({
  type: some("attach", "detach", "event"),
  ref: some(2),
  token: some("a.u.b"),
  page: some("p"),
  name: some("save"),
  seq: some(1),
  fields: some([]),
  touched: anyJson,
});
fuzz(
  "a live socket answers any frame, or closes as the client's fault",
  frame.filter(({ ref }) => ref !== 1),
  async (sent) => {
    const { ack, code } = await onLivePage([sent]);
    expect([1000, 1008]).toContain(ack ?? code);
  },
  60,
);
