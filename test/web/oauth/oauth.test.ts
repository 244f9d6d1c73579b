import { createHash } from "node:crypto";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import Provider from "oidc-provider";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startApp } from "../../../dist/runtime/testing/index.js";
import { pathInside } from "../../../runtime/web/oauth/attempt.ts";
import { sharedBrowser } from "../../support/browser.ts";
import { problemsOf, sharedProject, upstream, warningsOf } from "../../support/fixtures.ts";

const HANDLERS = `
  export const signedIn = ({ provider, profile, tokens }, ctx) => {
    ctx.session = { provider, id: profile.id, email: profile.email, verified: profile.emailVerified, has: Object.keys(tokens) };
  };
  export const echo = ({ profile, returnTo }) => ({ profile, returnTo });
  export const me = (_, { session }) => session;
`;

describe("against an OpenID Connect provider, in Chromium", () => {
  const app = sharedProject({
    "app.yml": `
      oauth:
        company: { issuer: "\${ISSUER}", clientId: shop, clientSecret: "s3cret+/", handler: h.ts#signedIn }
      routes:
        GET /: { handler: h.ts#me, use: [session] }
        GET /orders: { handler: h.ts#me, use: [session] }
    `,
    "h.ts": HANDLERS,
  });
  const openPage = sharedBrowser();
  let server;

  beforeAll(async () => {
    let provider;
    const issuer = `http://${await upstream(async (request, response) => {
      if (!request.url.startsWith("/interaction")) return provider.callback()(request, response);
      const { params } = await provider.interactionDetails(request, response);
      const answer = request.url.split("?")[1];
      if (!answer)
        return response
          .writeHead(200, { "content-type": "text/html" })
          .end('<a href="?ada">Ada</a> <a href="?deny">Deny</a>');
      if (answer === "deny") return provider.interactionFinished(request, response, { error: "access_denied" });
      const grant = new provider.Grant({ accountId: answer, clientId: "shop" });
      grant.addOIDCScope(params.scope);
      await provider.interactionFinished(request, response, {
        login: { accountId: answer },
        consent: { grantId: await grant.save() },
      });
    })}`;
    server = await app.start({ env: { ISSUER: issuer } });
    provider = new Provider(issuer, {
      clients: [
        { client_id: "shop", client_secret: "s3cret+/", redirect_uris: [`${server.url}/auth/company/callback`] },
      ],
      claims: { openid: ["sub"], email: ["email", "email_verified"], profile: ["name"] },
      findAccount: (_, accountId) => ({
        accountId,
        claims: () => ({ sub: accountId, email: "ada@shop.example", email_verified: true }),
      }),
      features: { devInteractions: { enabled: false } },
      pkce: { required: () => true },
      cookies: { keys: ["key"] },
      ttl: Object.fromEntries(
        ["Interaction", "Grant", "Session", "AccessToken", "IdToken"].map((name) => [name, 3600]),
      ),
    });
  });

  async function answer(page, link) {
    const [callback] = await Promise.all([page.waitForResponse(/\/callback/), page.getByText(link).click()]);
    await page.waitForURL(({ origin }) => origin === server.url);
    return callback;
  }
  const sessionOf = async (page) => (await page.request.get(server.url)).json();

  test("a user signs in, and the callback works only once, and only in that browser", async () => {
    const page = await openPage();
    await page.goto(`${server.url.replace("127.0.0.1", "localhost")}/auth/company?returnTo=/orders?page=2`);
    const callback = (await answer(page, "Ada")).url();
    expect(page.url()).toBe(`${server.url}/orders?page=2`);
    expect(await sessionOf(page)).toEqual({
      provider: "company",
      id: "ada",
      email: "ada@shop.example",
      verified: true,
      has: ["accessToken", "idToken", "expiresAt", "scope"],
    });

    expect((await page.goto(callback)).status()).toBe(400);
    expect(await page.textContent("body")).toContain("used already");
    const other = await openPage();
    await other.goto(`${server.url}/auth/company`);
    expect((await other.goto(callback)).status()).toBe(400);
    expect(await sessionOf(other)).toEqual({});
  });

  test("a user who declines gets a 403, and no session", async () => {
    const page = await openPage();
    await page.goto(`${server.url}/auth/company`);
    expect((await answer(page, "Deny")).status()).toBe(403);
    expect(await sessionOf(page)).toEqual({});
  });
});

describe("in the test kit", () => {
  const app = sharedProject({
    "app.yml": `
      app: { url: "https://shop.example" }
      oauth:
        github: { provider: github, clientId: id, clientSecret: secret, handler: h.ts#echo }
        down: { issuer: "https://down.example", clientId: id, handler: h.ts#echo }
        entra: { issuer: "https://login.microsoftonline.com/common/v2.0", clientId: id, clientSecret: secret, handler: h.ts#echo }
        shared: { issuer: "https://shared.example", clientId: id, clientSecret: secret, handler: h.ts#echo }
        unlisted: { issuer: "https://unlisted.example", clientId: id, clientSecret: secret, handler: h.ts#echo }
        plain:
          path: /login
          endpoints: { authorization: "https://id.example/a", token: "https://id.example/token", profile: "https://id.example/me" }
          clientId: id
          handler: h.ts#echo
    `,
    "h.ts": HANDLERS,
  });
  let kit;
  beforeAll(async () => {
    kit = await startApp({ config: app.dir });
  });
  afterAll(() => kit.stop());

  async function begin(path, headers) {
    const answer = await kit.get(path, { headers });
    const sent = new URL(answer.headers.get("location")).searchParams;
    const cookie = answer.headers.get("set-cookie").split(";")[0];
    const finish = (at = path) =>
      kit.get(`${at}/callback?code=c&iss=any&state=${sent.get("state")}`, { headers: { cookie } });
    return { sent, cookie, finish };
  }
  const stubToken = (answer) =>
    kit.stubFetch(/token$/, () => Response.json(answer ?? { access_token: "t", token_type: "bearer" }));

  test("GitHub's profile has the primary address, and the code is sent with its verifier", async () => {
    const token = stubToken();
    kit.stubFetch("https://api.github.com/user", () =>
      Response.json({ id: 7, login: "ada", email: "public@shop.example" }),
    );
    kit.stubFetch(/emails$/, () =>
      Response.json([{ email: "a@b.example" }, { email: "ada@shop.example", primary: true, verified: true }]),
    );
    const { sent, finish } = await begin("/auth/github", { "x-forwarded-host": "evil.example" });
    expect(sent.get("redirect_uri")).toBe("https://shop.example/auth/github/callback");
    expect((await finish()).body.profile).toMatchObject({
      id: "7",
      login: "ada",
      email: "ada@shop.example",
      emailVerified: true,
    });
    const verifier = (await token.requests[0].formData()).get("code_verifier");
    expect(createHash("sha256").update(verifier).digest("base64url")).toBe(sent.get("code_challenge"));
  });

  test("an address is not verified unless the provider says so, and two tabs can sign in", async () => {
    stubToken();
    kit.stubFetch("https://id.example/me", () =>
      Response.json({ id: "u", email: "a@shop.example", emailVerified: true }),
    );
    const first = await begin("/login");
    const second = await begin("/login", { cookie: first.cookie });
    expect(second.cookie).toBe(first.cookie);
    for (const { finish } of [first, second])
      expect((await finish()).body).toMatchObject({ profile: { emailVerified: false }, returnTo: "/" });
  });

  test("an error that comes with the status 200 signs nobody in, and is logged", async () => {
    stubToken({ error: "bad_verification_code" });
    expect(await (await begin("/auth/github")).finish()).toMatchObject({
      status: 400,
      body: { code: "sign_in_failed" },
    });
    await expect.poll(() => kit.log).toContain("bad_verification_code");
  });

  test("Entra ID's issuer for all tenants takes a token from the tenant that it names, and no other", async () => {
    const [origin, { publicKey, privateKey }] = ["https://login.microsoftonline.com", await generateKeyPair("RS256")];
    const keys = [await exportJWK(publicKey)];
    kit.stubFetch(`${origin}/keys`, () => Response.json({ keys }));
    kit.stubFetch(`${origin}/common/v2.0/.well-known/openid-configuration`, () =>
      Response.json({
        issuer: `${origin}/{tenantid}/v2.0`,
        authorization_endpoint: `${origin}/authorize`,
        token_endpoint: `${origin}/token`,
        jwks_uri: `${origin}/keys`,
        token_endpoint_auth_methods_supported: ["client_secret_post"],
      }),
    );
    async function signIn(tid) {
      const { sent, cookie } = await begin("/auth/entra");
      const claims = { iss: `${origin}/one/v2.0`, aud: "id", sub: "ada", tid, nonce: sent.get("nonce") };
      const token = new SignJWT(claims).setProtectedHeader({ alg: "RS256" }).setIssuedAt().setExpirationTime("1h");
      stubToken({ access_token: "t", token_type: "Bearer", id_token: await token.sign(privateKey) });
      return (await kit.get(`/auth/entra/callback?code=c&state=${sent.get("state")}`, { headers: { cookie } })).body;
    }
    expect(await signIn("one")).toMatchObject({ profile: { id: "ada", tid: "one" } });
    expect(await signIn("two")).toMatchObject({ code: "sign_in_failed" });
  });

  test.each([
    ["shared", ["HS256"]],
    ["unlisted", ["RS256"]],
  ])(
    "an ID token that is signed with the client's secret is refused, and the log says why: %s",
    async (name, listed) => {
      const issuer = `https://${name}.example`;
      kit.stubFetch(`${issuer}/.well-known/openid-configuration`, () =>
        Response.json({
          issuer,
          authorization_endpoint: `${issuer}/authorize`,
          token_endpoint: `${issuer}/token`,
          id_token_signing_alg_values_supported: listed,
        }),
      );
      const { sent, cookie } = await begin(`/auth/${name}`);
      const claims = { iss: issuer, aud: "id", sub: "ada", nonce: sent.get("nonce") };
      const token = new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).setIssuedAt().setExpirationTime("1h");
      stubToken({ access_token: "t", token_type: "Bearer", id_token: await token.sign(Buffer.from("secret")) });
      const answer = await kit.get(`/auth/${name}/callback?code=c&state=${sent.get("state")}`, { headers: { cookie } });
      expect(answer.body).toMatchObject({ code: "sign_in_failed" });
      await expect.poll(() => kit.log).toContain(`${name} failed: its ID token is signed with HS256`);
    },
  );

  test("a state is refused by another provider, and after its time", async () => {
    const { finish } = await begin("/login");
    expect((await finish("/auth/github")).body.code).toBe("invalid_state");
    await kit.clock.advance("16m");
    expect((await finish()).body.code).toBe("invalid_state");
  });

  test("a provider that is down gives a 503", async () => {
    expect(await kit.get("/auth/down")).toMatchObject({ status: 503, body: { code: "provider_unavailable" } });
  });
});

test.each([
  ["/shop/a?b=é#c", "/shop/a?b=%C3%A9#c"],
  ["https://shop.example/shop/a", "/shop/a"],
  ...[
    "https://evil.example/shop/",
    "//evil.example/shop/",
    "/\\evil.example",
    "/\t/evil.example",
    "javascript:1",
    "/shop/../admin",
    "/shopping",
    ["/shop/a"],
  ].map((asked) => [asked, "/shop/"]),
])("the address to return to, %j, is %s", (asked, expected) => {
  expect(pathInside(asked, new URL("https://shop.example/shop"))).toBe(expected);
});

test("a path that a browser would take for a host is not returned to", () => {
  expect(pathInside("/.//evil.example", new URL("https://shop.example"))).toBe("/");
});

const declaring = (keys, rest = "") => ({
  "app.yml": `oauth: { id: { clientId: a, handler: h.ts#me, ${keys} } }\n${rest}`,
  "h.ts": HANDLERS,
});

test.each([
  ["", "", "does not say where its provider is"],
  ['issuer: "https://id.example", provider: github', "", "has an issuer, and also a provider"],
  ['provider: github, clientSecret: "${UNSET:-}"', "", "empty"],
  ["provider: github", "routes: { GET /auth/id/callback: h.ts#me }", "it serves GET /auth/id/callback"],
])("{ %s } %s is a problem", async (keys, rest, message) => {
  expect(await problemsOf(declaring(keys, rest))).toMatchObject([{ message: expect.stringContaining(message) }]);
});

test("production needs app.url", async () => {
  const problems = await problemsOf(declaring("provider: github"), {
    env: "production",
    variables: { APP_SECRET: "s".repeat(32) },
  });
  expect(problems).toMatchObject([{ message: "oauth.id needs app.url in production" }]);
});

test("a global guard that would refuse every sign-in is a warning", async () => {
  const warnings = await warningsOf(declaring("provider: github", "use: { http: [auth] }"));
  expect(warnings).toMatchObject([{ fix: "Add skip: [auth]." }]);
});
