// An OAuth 2 provider that believes whatever it is told.
import type { FastifyInstance } from "fastify";
import { page } from "./page.ts";

type Fields = Record<string, string>;

export function addIdentityProvider(server: FastifyInstance): void {
  const emails = new Map<string, string>();

  server.get("/authorize", (_, reply) =>
    reply
      .type("text/html")
      .send(
        page(
          "Company sign-in",
          '<label>Email <input name="email" type="email" required></label> <button>Continue</button>',
        ),
      ),
  );

  server.post<{ Querystring: Fields; Body: Fields }>("/authorize", ({ query, body }, reply) => {
    const code = crypto.randomUUID();
    emails.set(code, body.email);
    return reply.redirect(`${query.redirect_uri}?${new URLSearchParams({ code, state: query.state })}`, 303);
  });

  server.post<{ Body: Fields }>("/token", async ({ body }) => ({ access_token: body.code, token_type: "bearer" }));

  server.get("/profile", ({ headers }, reply) => {
    const email = emails.get(headers.authorization?.slice("Bearer ".length) ?? "");
    if (!email) return reply.code(401).send();
    return reply.send({ sub: email, email, email_verified: true, name: email.split("@")[0] });
  });
}
