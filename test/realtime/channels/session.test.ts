import { expect, test } from "vitest";
import { project } from "../../support/fixtures.ts";
import { connect } from "../../support/sockets.ts";

test("a channel can read the session, but not change it", async () => {
  const server = await project({
    "app.yml": `
      middleware: { member: { type: auth, handler: h.ts#member } }
      routes: { GET /login: { use: [session], handler: h.ts#login } }
      channels: { lobby: { path: /lobby, use: [session, member], handler: h.ts, messages: { who: {}, change: {} } } }
    `,
    "h.ts": `
      export const login = (_, ctx) => { ctx.session = { id: 7, tags: ["a"] }; };
      export const member = (_, { session }) => session.id && { id: session.id };
      export const who = (_, { socket, user, session }) => socket.send({ user, session });
      export function change(_, ctx) {
        const changes = [() => ctx.session.tags.push("b"), () => delete ctx.session.id, () => (ctx.session = {}), () => ctx.flash];
        ctx.socket.send(changes.map((make) => { try { make(); } catch (error) { return error.message; } }));
      }
    `,
  }).start();
  await expect(connect(server, "/lobby")).rejects.toThrow("401");
  const cookie = (await server.request("/login")).headers.getSetCookie()[0].split(";")[0];
  await expect(connect(server, "/lobby", { headers: { cookie }, origin: "https://other.example" })).rejects.toThrow(
    "403",
  );
  const client = await connect(server, "/lobby", { headers: { cookie } });
  expect(await client.ask({ type: "change" })).toEqual(
    Array(4).fill(expect.stringContaining("cannot change the session")),
  );
  expect(await client.ask({ type: "who" })).toEqual({ user: { id: 7 }, session: { id: 7, tags: ["a"] } });
});
