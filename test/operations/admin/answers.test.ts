import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { project } from "../../support/fixtures.ts";
import { until } from "../../support/project.ts";

const APP = {
  "app.yml": `
    mail: { from: shop@shop.example }
    sandboxes: { default: { allow: { app: true, mail: true } } }
    jobs: { fail: { handler: h.ts#fail, retries: 0 }, mail: h.ts#mail }
    schedules: { nightly: { cron: "0 3 * * *", job: mail }, often: { every: 1h, job: mail } }
    workflows:
      order:
        steps:
          paid: { signal: paid }
          ship: { handler: h.ts#fail, retries: 0, needs: [paid] }
  `,
  "h.ts": `
    export const fail = () => { throw new Error("no"); };
    export const mail = (_, { mail }) =>
      mail.send({ to: "a@shop.example", subject: "s", text: "t", attachments: [{ filename: "a.txt", content: "a" }] });
  `,
};

test("the admin API answers as its document says", async () => {
  const server = await project(APP).start({ env: { ADMIN_TOKEN: "token" } });
  const { paths } = (await server.admin("admin-openapi.json")).body;
  const ajv = new Ajv2020({ validateFormats: false, allowUnionTypes: true });
  async function check(method, template, { json, ...values } = {}) {
    const path = template.replace(/{(\w+)}/g, (_, name) => values[name]);
    const query = method === "get" && path.includes("errors/by") ? "?type=Error&queue=default" : "";
    const { status, headers, body } = await server.admin(path + query, { method: method.toUpperCase(), json });
    const type = new Headers(headers).get("content-type").replace(/;.*/, "");
    const schema = paths[`/_runtime/${template}`][method].responses[status]?.content[type]?.schema;
    expect(schema?.type, `${method} ${path} gave ${status} ${type}`).toBeDefined();
    ajv.validate(schema, body);
    expect(ajv.errors, `${method} ${path}`).toBeNull();
  }

  await check("post", "jobs", { json: { job_type: "fail", id: "one" } });
  await check("post", "jobs", { json: { job_type: "mail", id: "later", delay: 900 } });
  await check("post", "jobs/{id}/reschedule", { id: "later", json: { delay: 800 } });
  await check("post", "workflows/{name}", { name: "order", json: { id: "one" } });
  await check("post", "runs/{id}/signals/{name}", { id: "one", name: "paid", json: {} });
  for (const verb of ["run", "pause", "resume"]) await check("post", `schedules/{name}/${verb}`, { name: "nightly" });
  await check("post", "schedules/{name}/backfill", {
    name: "nightly",
    json: { from: "2020-01-01T00:00:00Z", to: "2020-01-02T00:00:00Z" },
  });
  await Promise.all([server.reaches("one", "dead"), server.reaches("one", "failed", "runs")]);
  await until(async () => (await server.admin("mail")).body.length > 0);
  for (const [path, { get }] of Object.entries(paths))
    if (get) await check("get", path.replace("/_runtime/", ""), { id: "one" });
  await check("post", "runs/{id}/retry", { id: "one", json: {} });
  for (const verb of ["pause", "reprocess", "resume"])
    await check("post", `queues/{name}/${verb}`, { name: "default" });
  await check("post", "jobs/{id}/cancel", { id: "later" });
  await check("delete", "jobs/{id}", { id: "later" });
});
