import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { sql, startApp } from "../../../dist/runtime/testing/index.js";
import { sharedBrowser } from "../../support/browser.ts";
import { problemsOf, project, sharedProject, warningsOf } from "../../support/fixtures.ts";

const FILES = {
  "app.yml": `
    app: { url: "https://shop.example" }
    admin: { token: token }
    mail: { url: "\${SMTP_URL:-}", from: Shop <hello@shop.example> }
    jobDefaults: { backoff: { delay: 10ms } }
    sandboxes:
      default: { allow: { app: true, mail: true } }
      usual: { allow: { app: true } }
    routes:
      POST /send: h.ts#send
      POST /ungranted: { handler: h.ts#send, sandbox: usual }
      POST /sign-up: h.ts#signUp
  `,
  "migrations/1.sql": "create table users (email text unique)",
  "views/welcome.liquid": '<h1 style="color: teal">Hello {{ name }}</h1><p><a href="/start?a=1&amp;b=2">Start</a></p>',
  "h.ts": `
    import { sql } from "runtime:app";
    export const send = ({ body }, { mail }) => mail.send({ subject: "Hello", text: body.view ? undefined : "Text", ...body });
    export const signUp = ({ body }, { db }) => db.transaction(async (tx) => {
      const attachments = [{ filename: "é.bin", content: new Uint8Array([0, 255]) }];
      const sent = await tx.mail.send({ to: body.email, subject: "Welcome", view: "welcome", data: body, attachments });
      await tx.run(sql\`insert into users values (\${body.email})\`);
      return sent;
    });
  `,
};

describe("over SMTP", () => {
  const app = sharedProject(FILES);
  const received = [];
  const attempts = new Map();
  const isFirstTime = (key) => attempts.set(key, (attempts.get(key) ?? 0) + 1).get(key) === 1;
  const refusal = (responseCode) => Object.assign(new Error("Not now"), { responseCode });
  let smtp;
  let server;
  let url;

  beforeAll(async () => {
    const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(app.dir, name));
    const subject = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"];
    execFileSync(
      "openssl",
      ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert, ...subject],
      { stdio: "ignore" },
    );
    smtp = new SMTPServer({
      key: app.read("key.pem"),
      cert: app.read("cert.pem"),
      disableReverseLookup: true,
      onAuth: ({ username, password }, _, done) =>
        done(password === "p@ss/word" ? null : refusal(535), { user: username }),
      onRcptTo({ address }, _, done) {
        if (address.startsWith("unknown")) return done(refusal(550));
        done(address.startsWith("greylisted") && isFirstTime(address) ? refusal(451) : null);
      },
      async onData(stream, { envelope, secure }, done) {
        const mail = await simpleParser(stream);
        received.push({ ...mail, secure, recipients: envelope.rcptTo.map(({ address }) => address) });
        done(mail.subject === "Flaky" && isFirstTime("flaky") ? refusal(451) : null);
      },
    }).on("error", () => {});
    await new Promise((done) => smtp.listen(0, "127.0.0.1", done));
    url = `smtp://shop:p%40ss%2Fword@127.0.0.1:${smtp.server.address().port}`;
    server = await app.start({ env: { SMTP_URL: url, NODE_EXTRA_CA_CERTS: cert } });
  });
  afterAll(() => smtp.close());

  async function deliveriesOf(json, state = "completed", path = "/send") {
    received.length = 0;
    const job = await server.reaches((await server.get(path, { json })).id, state);
    return Object.assign([...received], { job });
  }

  test("a transaction's mail has its view, a text part and its attachment, and goes over TLS", async () => {
    const [mail] = await deliveriesOf({ email: "ada@shop.example", name: "<Adà>" }, "completed", "/sign-up");
    expect(mail).toMatchObject({
      secure: true,
      recipients: ["ada@shop.example"],
      from: { text: '"Shop" <hello@shop.example>' },
    });
    expect(mail.html).toContain('Hello &lt;Adà&gt;</h1><p><a href="https://shop.example/start?a=1&amp;b=2">');
    expect(mail.text.trim()).toBe("Hello <Adà>\n\nStart [https://shop.example/start?a=1&b=2]");
    expect(mail.attachments).toMatchObject([{ filename: "é.bin", content: Buffer.from([0, 255]) }]);
  });

  test("a temporary failure is retried with the same Message-ID", async () => {
    const [first, second] = await deliveriesOf({ to: "ada@shop.example", subject: "Flaky" });
    expect(second.messageId).toBe(first.messageId);
  });

  test("a permanent failure makes the job dead at once", async () => {
    const { job } = await deliveriesOf({ to: "unknown@shop.example" }, "dead");
    expect(job).toMatchObject({ attempts: 1, error: { message: expect.stringMatching(/unknown@shop.example.*550/) } });
  });

  test("only a recipient who was put off is tried again, and one who is refused is not passed over", async () => {
    const mails = await deliveriesOf(
      { to: ["ada@SHOP.example", "greylisted@shop.example"], bcc: "unknown@shop.example" },
      "dead",
    );
    expect(mails.map(({ recipients }) => recipients)).toEqual([["ada@shop.example"], ["greylisted@shop.example"]]);
    expect(mails[0].headers.has("bcc")).toBe(false);
  });

  test("a recipient whose address has to be quoted does not get it twice", async () => {
    const mails = await deliveriesOf({ to: ["ada.@shop.example", "greylisted@other.example"] });
    expect(mails.map(({ recipients }) => recipients)).toEqual([['"ada."@shop.example'], ["greylisted@other.example"]]);
  });

  test("a subject or a name cannot add a header or a recipient", async () => {
    const forged = 'a" <b@evil.example>, c@evil.example\r\nBcc: d@evil.example';
    const [mail] = await deliveriesOf({ to: { name: forged, address: "ada@shop.example" }, subject: forged });
    expect([mail.recipients, mail.to.value.length, mail.bcc]).toEqual([["ada@shop.example"], 1, undefined]);
    expect(mail.subject).toBe(forged.replace("\r\n", " "));
  });

  test.each([
    [{ to: "a@shop.example, b@evil.example" }, "must be one address"],
    [{ to: "<b@evil.example> <a@shop.example>" }, "must be one address"],
    [{ to: "a@shop.example\r\nBcc: b@evil.example" }, "must be one address"],
    [{ to: "all: b@evil.example;" }, "must be one address"],
    [{ to: [] }, "no recipient"],
    [{ to: Array(101).fill("a@shop.example") }, "at most 100"],
    [{ to: "a@shop.example", headers: {} }, "headers"],
    [{ to: "a@shop.example", view: "welcom" }, 'no view named "welcom"'],
    [{ to: "a@shop.example", attachments: [{ filename: "a", path: "/etc/hostname" }] }, "needs content"],
  ])("%j is refused", async (json, detail) => {
    expect((await server.request("/send", { json })).body.detail).toContain(detail);
  });

  test("app: true does not grant it", async () => {
    expect((await server.request("/ungranted", { json: {} })).body.detail).toContain(
      "sandboxes.usual.allow in app.yml: mail: true",
    );
  });

  test("nothing goes to a server whose certificate is not trusted", async () => {
    received.length = 0;
    const wary = await project(FILES).start({ env: { SMTP_URL: url } });
    await wary.get("/send", { json: { to: "ada@shop.example" } });
    await wary.logged(/will be retried: .*self.signed/);
    expect(received).toEqual([]);
  });

  test("config show masks the URL", async () => {
    expect((await app.run(["config", "show"], { SMTP_URL: url })).stdout).toMatch(/mail:\s+url: .?\*+/);
  });
});

test("the test kit ignores mail.url, and has what was committed", async () => {
  const kit = await startApp({ config: project(FILES).dir, variables: { SMTP_URL: "smtp://127.0.0.1:1" } });
  try {
    await kit.db.run(sql`insert into users values (${"taken@shop.example"})`);
    for (const email of ["taken@shop.example", "new@shop.example"]) await kit.post("/sign-up", { email });
    await expect
      .poll(kit.mail)
      .toMatchObject([{ to: ["new@shop.example"], attachments: [{ content: Buffer.from([0, 255]) }] }]);
    expect(await kit.db.get("select count(*) as users from users")).toEqual({ users: 2 });
    expect(await kit.db.all(sql`select email from users where email like ${"new%"}`)).toEqual([
      { email: "new@shop.example" },
    ]);
  } finally {
    await kit.stop();
  }
});

const openPage = sharedBrowser();

test("development shows mail in the dashboard, where its scripts do not run", async () => {
  const server = await project(FILES).start();
  const html = '<h1 style="color: teal">Hello</h1><script>document.querySelector("h1").append("ran")</script>';
  await server.get("/send", { json: { to: "Ada <ada@shop.example>", subject: "<b>Order</b>", html } });
  const page = await openPage();
  await page.goto(`${server.url}/_runtime?token=token`);
  await page.getByRole("link", { name: "Mail" }).click();
  await page.getByRole("link", { name: "<b>Order</b>" }).click();
  const heading = page.frameLocator("iframe").locator("h1");
  expect(await heading.evaluate((node) => [getComputedStyle(node).color, node.textContent])).toEqual([
    "rgb(0, 128, 128)",
    "Hello",
  ]);
});

test("production does not start without a URL", async () => {
  const problems = await problemsOf('mail: { url: "${SMTP_URL:-}" }', {
    env: "production",
    variables: { APP_SECRET: "s".repeat(32) },
  });
  expect(problems).toMatchObject([{ message: expect.stringContaining("mail.url is not set in production") }]);
});

test("a mail section that no sandbox may use is a warning", async () => {
  expect(await warningsOf("mail: { from: a@shop.example }")).toMatchObject([
    { message: "no sandbox may use ctx.mail" },
  ]);
});
