import { expect, test } from "vitest";
import { project, upstream } from "../../support/fixtures.ts";
import { until } from "../../support/project.ts";

const files = (collector) => ({
  "app.yml": `
    logging: { format: json }
    monitoring: { tracing: { endpoint: "http://${collector}", headers: { x-key: k }, sample: 0 } }
    use: { http: [requestId] }
    routes:
      GET /users/:id: h.ts#user
      POST /orders: h.ts#order
    jobs: { begin: h.ts#begin }
    workflows:
      outer: { steps: { first: { handler: h.ts#step }, then: { needs: [first], workflow: inner } } }
      inner: { steps: { last: { handler: h.ts#step } } }
  `,
  "h.ts": `
    export const user = () => ({});
    export const order = async (_, ctx) => { ctx.log.info("in the route"); await ctx.jobs.enqueue("begin", {}); };
    export const begin = async (_, ctx) => { ctx.log.info("in the job"); await ctx.workflows.start("outer", {}); };
    export const step = (_, ctx) => { ctx.log.info("in the step"); };
  `,
});

const entries = (server) =>
  server.output
    .split("\n")
    .filter((line) => line.startsWith("{"))
    .map((line) => JSON.parse(line));

test("one trace and one request id run from a request through its job, its workflow and a child run", async () => {
  const exports = [];
  const collector = await upstream(async (request, response) => {
    exports.push({ url: request.url, key: request.headers["x-key"], body: Buffer.concat(await request.toArray()) });
    response.end();
  });
  const server = await project(files(collector)).start();
  const [traceId, caller] = ["0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"];
  await server.request("/users/1");
  await server.request("/orders", {
    method: "POST",
    headers: { traceparent: `00-${traceId}-${caller}-01`, "x-request-id": "r1" },
  });
  const said = () => entries(server).filter(({ msg }) => msg.startsWith("in the"));
  await until(() => said().length === 4);
  await server.stop();

  expect(said().map(({ requestId, traceparent }) => [requestId, traceparent.split("-")[1]])).toEqual(
    Array(4).fill(["r1", traceId]),
  );
  expect(exports[0]).toMatchObject({ url: "/v1/traces", key: "k" });
  // In OTLP's protobuf a span starts with its trace id, its own id, its parent's and its name.
  const sent = Buffer.concat(exports.map(({ body }) => body)).toString("hex");
  const [route, job, first, last] = said().map(({ traceparent }) => traceparent.split("-")[2]);
  const span = (id, parent, name) =>
    `0a10${traceId}1208${id}2208${parent}2a${Buffer.from([name.length, ...Buffer.from(name)]).toString("hex")}`;
  expect(sent).toContain(span(route, caller, "POST /orders"));
  expect(sent).toContain(span(job, route, "job begin"));
  expect(sent).toContain(span(first, job, "step outer.first"));
  expect(sent).toContain(span(last, job, "step inner.last"));
  expect(sent).not.toContain(Buffer.from("/users").toString("hex"));
});

test("SQL, fetch and other host calls have spans, which reach a collector that has a base path", async () => {
  const [paths, bodies, passedOn] = [[], [], []];
  const collector = await upstream(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    if (request.url === "/secret-path") passedOn.push(request.headers.traceparent);
    else paths.push(request.url);
    if (request.url === "/otlp/v1/traces") bodies.push(body);
    else response.statusCode = 404;
    response.end();
  });
  const server = await project({
    "app.yml": `
      monitoring: { tracing: { endpoint: "http://${collector}/otlp" } }
      sandboxes: { default: { allow: { app: true, fetch: ["${collector}"] } } }
      routes: { GET /: h.ts }
    `,
    "h.ts": `
      import { sql } from "runtime:app";
      export default async (_, { db, kv }) => {
        await db.all(sql\`select \${"secret-value"} as one\`);
        await kv.get("secret-key");
        return { status: (await fetch("http://${collector}/secret-path")).status };
      };
    `,
  }).start();
  expect(await server.get("/")).toEqual({ status: 404 });
  await until(() => bodies.length > 0);
  await server.get("/");
  await server.stop();

  expect(paths.lastIndexOf("/otlp")).toBe(0);
  const sent = Buffer.concat(bodies);
  for (const text of ["SELECT", "select ? as one", "kv.get", "server.address", "error.type"])
    expect(String(sent)).toContain(text);
  expect(String(sent)).not.toContain("secret");
  const [, traceId, spanId] = passedOn[1].split("-");
  expect(sent.toString("hex")).toMatch(
    new RegExp(`0a10${traceId}1208${spanId}2208.{16}2a03${Buffer.from("GET").toString("hex")}`),
  );
});
