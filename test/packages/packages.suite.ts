// `npm run packages`. Every package runs through the real command, under the default limits.
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { SMTPServer } from "smtp-server";
import { afterAll, expect, test } from "vitest";
import { linkPackages } from "../docs/installed.ts";
import { project } from "../support/fixtures.ts";
import { PostgresServer } from "../support/postgres.ts";
import { exec, ROOT } from "../support/project.ts";
import { RedisServer } from "../support/redis.ts";
import { IN_ISOLATE, IN_NODE } from "./cases.ts";
import { startMongo, startMysql } from "./database-mocks.ts";
import { guarded } from "./guarded.ts";
import { startMock } from "./mock.ts";

const HERE = import.meta.dirname;

const mock = await startMock();
const { port } = mock.address();
const smtp = new SMTPServer({
  disabledCommands: ["STARTTLS", "AUTH"],
  disableReverseLookup: true,
  onData: (data, _, done) => data.resume().on("end", done),
});
await new Promise((done) => smtp.listen(0, "127.0.0.1", done));
const [postgres, redis] = await Promise.all([PostgresServer.start(), RedisServer.start()]);
const guard = guarded();

const variables = {
  ...guard.variables,
  SMTP_PORT: String(smtp.server.address().port),
  POSTGRES: await postgres.createDatabase(),
  REDIS: redis.url,
  MYSQL_PORT: String(await startMysql()),
  MONGO_PORT: String(await startMongo()),
  AWS_EC2_METADATA_DISABLED: "true",
  METADATA_SERVER_DETECTION: "none",
};

afterAll(() => Promise.all([postgres.remove(), redis.remove(), smtp.close(), mock.close()]));

function appWith([imports, body], engine) {
  const app = project({
    "app.yml": JSON.stringify({
      sandboxes: {
        // Without a list, engine: node has Node's own fetch, which the guard covers.
        default: {
          engine,
          allow: { env: Object.keys(variables), fetch: engine === "node" ? undefined : [`127.0.0.1:${port}`] },
        },
      },
      routes: { "GET /": "h.ts" },
    }),
    "h.ts": `
      ${imports};
      const host = "127.0.0.1", port = ${port}, url = "http://127.0.0.1:${port}";
      export default async (request, { env }) => ({ result: await (async () => { ${body} })() });
    `,
  });
  symlinkSync(join(HERE, "node_modules"), join(app.dir, "node_modules"));
  return app;
}

async function run(app) {
  const server = await app.start({ env: variables });
  const { body } = await server.request("/");
  return { body, refused: guard.takeRefusals(), server };
}

test.each([
  ["isolate", `await fetch("http://127.0.0.2:${port}")`, "may not fetch", ""],
  ["node", `await fetch("http://127.0.0.2:${port}")`, "fetch failed", "a connection to 127.0.0.2\n"],
  ["node", '(await import("node:dns")).lookup("localhost", () => {})', "The suite refused", "a lookup of localhost\n"],
])("the guard stops %s from: %s", async (engine, code, detail, refused) => {
  expect(await run(appWith(["", code], engine))).toMatchObject({
    body: { detail: expect.stringContaining(detail) },
    refused,
  });
});

test.each(Object.entries(IN_ISOLATE))("%s works in an isolate", async (_, given) => {
  expect(await run(appWith(given, "isolate"))).toEqual({
    body: { result: "ok" },
    refused: "",
    server: expect.anything(),
  });
});

test.each(Object.entries(IN_NODE))("%s works under engine: node", async (_, given) => {
  expect(await run(appWith(given, "node"))).toEqual({ body: { result: "ok" }, refused: "", server: expect.anything() });
});

test.each(Object.entries(IN_NODE))("%s says in an isolate that it needs engine: node", async (_, given) => {
  const app = appWith(given, "isolate");
  const { problems } = await app.json(["validate"]);
  expect(problems.length).toBeLessThan(2);
  if (problems[0]) return expect(problems[0].fix).toContain("engine: node");
  const { body, server } = await run(app);
  await expect.poll(() => body.detail + server.output).toContain("engine: node");
});

test("the manual's table has every package, in its place", () => {
  const [, inIsolate, inNode] = readFileSync(join(ROOT, "docs/packages.md"), "utf8").split(/^### .*/m);
  const listed = (text) =>
    [...text.split(/^## /m)[0].matchAll(/^\|.*/gm)]
      .join()
      .match(/(?<=`)[@\w][^`\s,]*(?=`)/g)
      .sort();
  expect([listed(inIsolate), listed(inNode)]).toEqual([IN_ISOLATE, IN_NODE].map((cases) => Object.keys(cases).sort()));
});

test("tsc passes in a new app with SDKs and Node's modules", async () => {
  const app = project({});
  expect((await app.run(["init"])).code).toBe(0);
  linkPackages(app.dir);
  symlinkSync(join(HERE, "node_modules/@aws-sdk"), join(app.dir, "node_modules/@aws-sdk"));
  app.write({
    "handlers/sdks.ts": `
      import { S3 } from "@aws-sdk/client-s3";
      import OpenAI from "openai";
      import Stripe from "stripe";
      import { createHash } from "node:crypto";
      import { events } from "runtime:app";
      export const clients = [new S3({}), new Stripe(process.env.KEY ?? ""), createHash("sha1").update(Buffer.from("a"))];
      export async function* tokens() {
        for await (const chunk of await new OpenAI().chat.completions.create({ model: "m", messages: [], stream: true })) yield { data: chunk };
        for await (const data of new Blob([]).stream()) yield { data, event: [...new Headers()].join() };
      }
      export default () => events(tokens());
    `,
  });
  expect(await exec(join(ROOT, "node_modules/.bin/tsc"), [], { cwd: app.dir })).toMatchObject({ code: 0, stdout: "" });
});
