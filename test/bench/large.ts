// Apps with many modules, and answers and bodies of many megabytes.
import assert from "node:assert";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CLI, cleanEnv, exec, Project, ROOT, until } from "../support/project.ts";
import { compare } from "./compare.ts";
import { residentKilobytes } from "./memory.ts";
import { PRODUCTION } from "./wrk.ts";

const range = (length) => Array.from({ length }, (_, n) => n);

function appOf(count, codeOf = (n) => `export default () => ${n};`) {
  const routes = range(count).map((n) => `  GET /${n}: h${n}.ts`);
  const app = new Project({
    "app.yml": ["logging: { level: silent }", "routes:", ...routes].join("\n"),
    ...Object.fromEntries(range(count).map((n) => [`h${n}.ts`, codeOf(n)])),
  });
  symlinkSync(join(ROOT, "node_modules"), join(app.dir, "node_modules"));
  return app;
}

async function timed(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

async function beside(title, unit, apps, measure, rounds = 3) {
  const [ours, peer] = Object.keys(apps);
  const contestants = Object.fromEntries(Object.entries(apps).map(([name, app]) => [name, () => measure(app, name)]));
  await compare({ title, unit, rounds, contestants, goals: [{ ours, peer }] });
}

async function withApps(apps, work) {
  await work(apps).finally(() => Promise.all(Object.values(apps).map((app) => app.remove())));
}

const callEach = async (server, count) => {
  for (const n of range(count)) assert.equal(await server.get(`/${n}`), n);
};

export const memory = () =>
  withApps({ "200 modules": appOf(200), "1 module": appOf(1) }, (apps) =>
    beside("Resident memory of the serving process, once each module has answered", "MB", apps, async (app, name) => {
      const server = await app.start({ env: PRODUCTION });
      await callEach(server, Number.parseInt(name, 10));
      return (await residentKilobytes(await server.children()).finally(() => server.stop())) / 1024;
    }),
  );

export const inTurn = () =>
  withApps({ "300 modules": appOf(300), "30 modules": appOf(30) }, async (apps) => {
    const servers = {};
    for (const [name, app] of Object.entries(apps)) {
      servers[name] = await app.start({ env: PRODUCTION });
      await callEach(servers[name], Number.parseInt(name, 10));
    }
    await beside("A request, with the modules called in turn", "ms", servers, async (server, name) => {
      const count = Number.parseInt(name, 10);
      return (await timed(() => callEach(server, count))) / count;
    });
  });

const withZod = (n) =>
  `import { z } from "zod";\nexport default (input) => z.object({ id: z.string(), n: z.number().default(${n}) }).parse(input);`;

export const sharedPackage = () =>
  withApps({ "20 modules": appOf(20, withZod), "1 module": appOf(1, withZod) }, (apps) =>
    beside("runtime validate, where each module imports zod", "ms", apps, (app) =>
      timed(async () =>
        assert.equal((await exec(process.execPath, [CLI, "validate"], { cwd: app.dir, env: cleanEnv })).code, 0),
      ),
    ),
  );

export const editing = () =>
  withApps({ "200 modules": appOf(200), "1 module": appOf(1) }, async (apps) => {
    for (const app of Object.values(apps)) app.server = await app.start({ command: "dev" });
    let edits = 0;
    const edit = async (app) => {
      // Time for the next process to get ready, as there is between a person's edits.
      await sleep(2000);
      const text = `edit ${++edits}`;
      return timed(async () => {
        app.write({ "h0.ts": `export default () => "${text}";` });
        await until(async () => (await app.server.request("/0")).body === text);
      });
    };
    await beside("From an edit in runtime dev until it is served", "ms", apps, edit, 5);
  });

export const formats = () =>
  withApps(
    {
      app: new Project({
        "app.yml": `
          logging: { level: silent }
          server: { bodyLimit: 15MB }
          routes:
            GET /small: small.ts
            GET /rows: { handler: h.ts#rows, formats: [yaml, xml, csv] }
            POST /rows: { handler: h.ts#take, body: { properties: { row: { type: array, items: { type: object, properties: { id: { type: integer }, name: { type: string } } } } } } }
        `,
        "small.ts": "export default () => 1;",
        "h.ts":
          'export const take = () => 1; export const rows = () => Array.from({ length: 50_000 }, (_, id) => ({ id, name: "User " + id, active: true }));',
      }),
    },
    async ({ app }) => {
      const server = await app.start({ env: PRODUCTION });
      const body = Buffer.from(
        `<rows>${range(130_000)
          .map((id) => `<row><id>${id}</id><name>The name of user ${id}</name></row>`)
          .join("")}</rows>`,
      );
      const large = {
        "50,000 rows of YAML": () => server.get("/rows?format=yaml"),
        "8MB of XML": () =>
          server.get("/rows", { method: "POST", body, headers: { "content-type": "application/xml" } }),
      };
      for (const [name, send] of Object.entries(large)) {
        let whole;
        const longestWait = async () => {
          let longest = 0;
          whole = undefined;
          const sending = timed(send).then((time) => {
            whole = time;
          });
          while (whole === undefined)
            longest = Math.max(longest, await timed(() => server.get("/small")), await sleep(2, 0));
          return sending.then(() => longest);
        };
        const contestants = { "slowest small one": longestWait, "the large one": () => timed(send) };
        await compare({
          title: `Requests beside ${name}`,
          unit: "ms",
          rounds: 3,
          contestants,
          goals: [{ ours: "slowest small one", peer: "the large one" }],
        });
      }
    },
  );

export default async function () {
  for (const measure of [memory, inTurn, sharedPackage, editing, formats]) await measure();
}
