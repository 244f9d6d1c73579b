import { Readable } from "node:stream";
import { fastify } from "fastify";
import { Liquid } from "liquidjs";
import pg from "pg";
import { sqlite } from "../../../dist/runtime/data/database/sqlite/addon.js";
import "./steady.js";

const { DATABASE_FILE, POSTGRES_URL, UPSTREAM, VIEWS } = process.env;
const database = new (sqlite())(DATABASE_FILE);
database.pragma("synchronous = normal");
const pool = new pg.Pool({ connectionString: POSTGRES_URL, max: 10 });
const liquid = new Liquid({ root: VIEWS, extname: ".liquid", cache: true, outputEscape: "escape" });

const ofAuthor = "select id, author, title, likes, created from posts where author = ? order by id limit 20";
const [list, post, like] = [
  ofAuthor,
  "select id, title, likes from posts where id = ?",
  "update posts set likes = likes + 1 where id = ?",
].map((text) => database.prepare(text));
const likeAndRead = database.transaction((id) => {
  like.run(id);
  return post.get(id);
}).immediate;
const objects = (length) =>
  Array.from({ length }, (_, id) => ({
    id,
    name: `User <${id}>`,
    email: `user${id}@example.com`,
    active: id % 2 === 0,
  }));
function* lines() {
  for (let n = 0; n < 20; n++) yield `${"x".repeat(1023)}\n`;
}

const app = fastify();
app.get("/rows/:id", ({ params }) => list.all(Number(params.id)));
app.get("/five/:id", ({ params }) => [0, 1, 2, 3, 4].map((n) => post.get(Number(params.id) + n)));
app.get("/transaction/:id", ({ params }) => ({ id: likeAndRead(Number(params.id)).id }));
app.get(
  "/postgres/:id",
  async ({ params }) =>
    (await pool.query({ name: "list", text: ofAuthor.replace("?", "$1"), values: [Number(params.id)] })).rows,
);
app.get("/json/:id", () => objects(1000));
app.get("/page/:id", async (_, reply) =>
  reply.type("text/html").send(await liquid.renderFile("page", { title: "Users", users: objects(30) })),
);
app.get("/relay/:id", async () => (await fetch(`${UPSTREAM}/small`)).json());
app.get("/stream/:id", (_, reply) => reply.type("text/plain").send(Readable.from(lines())));
app.get("/small", () => ({ rate: 1.5, base: "EUR" }));
console.log(`listening on ${await app.listen({ host: "127.0.0.1", port: 0 })}`);
