// The routes that apps are made of, beside Fastify with the same libraries and no sandbox.
import assert from "node:assert";
import { join } from "node:path";
import { PostgresServer } from "../support/postgres.ts";
import { Project } from "../support/project.ts";
import { compare } from "./compare.ts";
import { PRODUCTION, peer, requireWrk, wrk } from "./wrk.ts";

export const ROUTES = {
  rows: { title: "20 rows by an index, SQLite", atLeast: 0.7 },
  five: { title: "Five small queries in a row", atLeast: 0.55 },
  transaction: { title: "A transaction: one update, one read", atLeast: 0.35 },
  postgres: { title: "20 rows from PostgreSQL", atLeast: 0.75 },
  json: { title: "1,000 objects as JSON", atLeast: 0.7 },
  page: { title: "A Liquid page of 30 rows", atLeast: 0.9 },
  relay: { title: "Relaying a small JSON fetch", atLeast: 1 },
  stream: { title: "A streamed answer of 20 chunks" },
};

const FILES = {
  "app.yml": `
    logging: { level: silent }
    database: { url: "\${DATABASE_URL}" }
    settings: { upstream: "http://\${UPSTREAM}" }
    sandboxes: { default: { allow: { db: write, fetch: ["\${UPSTREAM}"] } } }
    routes:
      GET /rows/:id: h.ts#rows
      GET /postgres/:id: h.ts#rows
      GET /five/:id: h.ts#five
      GET /transaction/:id: h.ts#transaction
      GET /json/:id: h.ts#json
      GET /page/:id: { handler: h.ts#page, view: page, formats: [html] }
      GET /relay/:id: h.ts#relay
      GET /stream/:id: h.ts#stream
  `,
  "migrations/1.sql": `
    create table posts (id integer primary key, author integer not null, title text not null, likes integer not null, created text not null);
    create index posts_by_author on posts (author, id);
    with recursive n (i) as (select 1 union all select i + 1 from n where i < 10000)
    insert into posts select i, i % 500, 'The title of post ' || i, i % 7, '2026-01-01T00:00:00.000Z' from n;
  `,
  "views/page.liquid": `<!doctype html><title>{{ title }}</title><h1>{{ title | upcase }}</h1><table>
    {% for user in users %}<tr id="u{{ user.id }}"><td>{{ user.name }}</td><td>{{ user.email }}</td>
    <td>{% if user.active %}active{% else %}away{% endif %}</td></tr>{% endfor %}</table>`,
  "h.ts": `
    import { reply, sql } from "runtime:app";
    const post = (db, id) => db.get(sql\`select id, title, likes from posts where id = \${id}\`);
    const objects = (length) => Array.from({ length }, (_, id) => ({ id, name: \`User <\${id}>\`, email: \`user\${id}@example.com\`, active: id % 2 === 0 }));
    async function* lines() {
      for (let n = 0; n < 20; n++) yield \`\${"x".repeat(1023)}\\n\`;
    }
    export const rows = ({ params }, { db }) =>
      db.all(sql\`select id, author, title, likes, created from posts where author = \${Number(params.id)} order by id limit 20\`);
    export async function five({ params }, { db }) {
      const posts = [];
      for (let n = 0; n < 5; n++) posts.push(await post(db, Number(params.id) + n));
      return posts;
    }
    export const transaction = ({ params }, { db }) =>
      db.transaction(async (tx) => {
        await tx.run(sql\`update posts set likes = likes + 1 where id = \${Number(params.id)}\`);
        return { id: (await post(tx, Number(params.id))).id };
      });
    export const json = () => objects(1000);
    export const page = () => ({ title: "Users", users: objects(30) });
    export const relay = async (_, { settings }) => (await fetch(\`\${settings.upstream}/small\`)).json();
    export const stream = () => reply(lines(), { headers: { "content-type": "text/plain" } });
  `,
};

/** `work` gets a way to find each route's two servers. */
export async function withServers(work, extraEnv = {}) {
  requireWrk();
  const postgres = await PostgresServer.start();
  const [onSqlite, onPostgres, peers] = [new Project(FILES), new Project(FILES), []];
  try {
    const POSTGRES_URL = await postgres.createDatabase();
    const env = (DATABASE_URL, UPSTREAM) => ({ ...PRODUCTION, DATABASE_URL, UPSTREAM, ...extraEnv });
    // The peer has a file of its own, which the same migration makes.
    await onSqlite.run(["migrate"], env("sqlite:peer.sqlite", "localhost"));
    const peerEnv = {
      DATABASE_FILE: join(onSqlite.dir, "peer.sqlite"),
      POSTGRES_URL,
      VIEWS: join(onSqlite.dir, "views"),
    };
    peers.push(await peer("everyday", peerEnv));
    const upstream = new URL(peers[0].url);
    peers.push(await peer("everyday", { ...peerEnv, UPSTREAM: upstream.origin }));
    const sqlite = await onSqlite.start({ env: env("sqlite:own.sqlite", upstream.host) });
    const pg = await onPostgres.start({ env: env(POSTGRES_URL, upstream.host) });
    await work((name) => ({ appyml: name === "postgres" ? pg : sqlite, Fastify: peers[1] }));
  } finally {
    await Promise.all([...peers.map((server) => server.stop()), onSqlite.remove(), onPostgres.remove()]);
    await postgres.remove();
  }
}

export const load = (server, name, seconds) => wrk(`${server.url}/${name}/7`, { connections: 32, seconds });

export default () =>
  withServers(async (serversFor) => {
    for (const [name, { title, atLeast }] of Object.entries(ROUTES)) {
      const servers = Object.entries(serversFor(name));
      const [ours, theirs] = await Promise.all(servers.map(([, server]) => server.get(`/${name}/7`)));
      assert.deepEqual(ours, theirs);
      for (const [, server] of servers) await load(server, name, 3);
      const contestants = Object.fromEntries(servers.map(([label, server]) => [label, () => load(server, name, 1)]));
      await compare({ title, unit: "requests/s", contestants, goals: [{ peer: "Fastify", atLeast }] });
    }
  });
