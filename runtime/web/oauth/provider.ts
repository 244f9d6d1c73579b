// The code flow with one provider, by openid-client.
import * as client from "openid-client";
import type { OAuthConfig } from "../../base/config/types.generated.ts";
import { asRecord } from "../../base/json/arguments.ts";
import { askProvider } from "../auth/provider-fetch.ts";
import type { OAuthProfile, OAuthTokens } from "./api.ts";
import type { Attempt } from "./attempt.ts";
import { primaryEmailIn, profileOf } from "./profile.ts";

type Endpoints = NonNullable<OAuthConfig["endpoints"]>;

const GITHUB: Endpoints = {
  authorization: "https://github.com/login/oauth/authorize",
  token: "https://github.com/login/oauth/access_token",
  profile: "https://api.github.com/user",
};
const GITHUB_SCOPES = ["read:user", "user:email"];
const DISCOVERY_MS = 60 * 60_000;

const ask: client.CustomFetch = (url, init) => askProvider(url, init as RequestInit);

/** Plain OAuth 2 has no issuer to check an ID token against. GitHub's errors come with the status 200. */
const askPlainly: client.CustomFetch = async (url, init) => {
  const response = await ask(url, init);
  if (init.method !== "POST" || !response.ok) return response;
  const text = await response.text();
  const isForm = response.headers.get("content-type")?.includes("x-www-form-urlencoded");
  const { id_token: _, ...fields } = isForm ? Object.fromEntries(new URLSearchParams(text)) : JSON.parse(text);
  return Response.json(fields, { status: fields.error ? 400 : 200 });
};

function authenticationOf({ clientSecret, issuer }: OAuthConfig): client.ClientAuth {
  if (!clientSecret) return client.None();
  return (server, ...request) => {
    const methods = server.token_endpoint_auth_methods_supported ?? (issuer ? [] : ["client_secret_post"]);
    const withSecret = methods.includes("client_secret_post") ? client.ClientSecretPost : client.ClientSecretBasic;
    return withSecret(clientSecret)(server, ...request);
  };
}

function configure(config: client.Configuration, { issuer }: OAuthConfig): client.Configuration {
  config[client.customFetch] = issuer ? ask : askPlainly;
  if (issuer) client.enableNonRepudiationChecks(config);
  // `validate` has warned of an address in app.yml that is not HTTPS. One that discovery gives is as safe as the issuer's.
  if (!issuer?.startsWith("https:")) client.allowInsecureRequests(config);
  return config;
}

async function discover(issuer: string, declared: OAuthConfig): Promise<client.Configuration> {
  const options = {
    [client.customFetch]: ask,
    execute: issuer.startsWith("http:") ? [client.allowInsecureRequests] : [],
  };
  // One made anew from its metadata would forget that Entra ID's issuer has a place for the tenant.
  const found = await client.discovery(new URL(issuer), declared.clientId, {}, authenticationOf(declared), options);
  return configure(found, declared);
}

/** openid-client checks only signatures by a public key, and its refusal does not name the algorithm. */
function explainSharedSecret(error: unknown): never {
  let details = error;
  while (details instanceof Error) details = details.cause;
  const { alg, header } = Object(details);
  const algorithm = String(alg ?? header?.alg);
  if (!/^HS\d+$/.test(algorithm)) throw error;
  throw new Error(
    `its ID token is signed with ${algorithm}, which is not supported. Set this client to RS256 or ES256 at the provider`,
  );
}

export class Provider {
  readonly #endpoints: Endpoints;
  #known: { config: Promise<client.Configuration>; until: number } | undefined;

  constructor(private readonly declared: OAuthConfig) {
    this.#endpoints = declared.endpoints ?? GITHUB;
  }

  async authorizationUrl({ state, verifier, nonce }: Attempt, redirectUri: string): Promise<string> {
    const { issuer, provider, scopes } = this.declared;
    const wanted = issuer
      ? ["openid", ...(scopes ?? ["email", "profile"])]
      : (scopes ?? (provider ? GITHUB_SCOPES : []));
    return client.buildAuthorizationUrl(await this.#config(), {
      redirect_uri: redirectUri,
      state,
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: "S256",
      ...(wanted.length > 0 && { scope: [...new Set(wanted)].join(" ") }),
      ...(issuer && { nonce }),
    }).href;
  }

  /** `callback` is the address that the provider sent the user to. */
  async finish(attempt: Attempt, callback: URL): Promise<{ profile: OAuthProfile; tokens: OAuthTokens }> {
    const { issuer } = this.declared;
    const config = await this.#config();
    // Each provider has a callback of its own, which tells them apart where there is no issuer to compare.
    if (!issuer) callback.searchParams.delete("iss");
    const checks = {
      expectedState: attempt.state,
      pkceCodeVerifier: attempt.verifier,
      expectedNonce: issuer && attempt.nonce,
    };
    const answer = await client.authorizationCodeGrant(config, callback, checks).catch(explainSharedSecret);
    const {
      access_token: accessToken,
      refresh_token: refreshToken,
      id_token: idToken,
      expires_in: seconds,
      scope,
    } = answer;
    const expiresAt = seconds === undefined ? undefined : new Date(Date.now() + seconds * 1000).toISOString();
    const tokens = { accessToken, refreshToken, idToken, expiresAt, scope };
    const claims = answer.claims();
    if (!claims) return { tokens, profile: await this.#plainProfile(accessToken) };
    const hasMore = config.serverMetadata().userinfo_endpoint !== undefined;
    return {
      tokens,
      profile: profileOf(claims, hasMore ? await client.fetchUserInfo(config, accessToken, claims.sub) : {}),
    };
  }

  async #plainProfile(accessToken: string): Promise<OAuthProfile> {
    const headers = { accept: "application/json", authorization: `Bearer ${accessToken}`, "user-agent": "appyml" };
    const response = await askProvider(this.#endpoints.profile, { headers });
    if (!response.ok) throw new Error(`its profile endpoint answered ${response.status}`);
    const user = asRecord(await response.json(), "its profile");
    if (this.declared.provider !== "github") return profileOf(user);
    // Without the scope for it, this is refused, and the address is not known to be verified.
    const emails = await askProvider(`${this.#endpoints.profile}/emails`, { headers });
    return profileOf(user, primaryEmailIn(emails.ok ? await emails.json() : []));
  }

  #config(): Promise<client.Configuration> {
    const { issuer } = this.declared;
    const { authorization, token } = this.#endpoints;
    if (!issuer) {
      const server = { issuer: authorization, authorization_endpoint: authorization, token_endpoint: token };
      const config = new client.Configuration(server, this.declared.clientId, {}, authenticationOf(this.declared));
      return Promise.resolve(configure(config, this.declared));
    }
    if (!this.#known || this.#known.until < Date.now()) {
      const known = { config: discover(issuer, this.declared), until: Date.now() + DISCOVERY_MS };
      known.config.catch(() => {
        known.until = 0;
      });
      this.#known = known;
    }
    return this.#known.config;
  }
}
