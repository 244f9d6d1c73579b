// An app as it is deployed: behind a proxy, and with a limit on its descriptors.
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { connect } from "node:net";
import { expect, inject, onTestFinished, test } from "vitest";
import { sharedBrowser } from "../support/browser.ts";
import { project } from "../support/fixtures.ts";
import { exec, until } from "../support/project.ts";
import { proxyTo } from "../support/proxy.ts";

const newPage = sharedBrowser();
const env = { ADMIN_TOKEN: "token" };

test.skipIf(inject("missing").includes("chromium"))("under a prefix that a proxy strips", async () => {
  const server = await project({
    "app.yml": `
      app: { url: "https://shop.example" }
      server: { basePath: /shop/, keepAlive: 5m }
      mail: { from: shop@shop.example }
      sandboxes: { default: { allow: { app: true, mail: true } } }
      routes:
        GET /: { view: home }
        GET /orders/:id: { name: order, handler: h.ts#order }
        POST /runs: h.ts#start
      jobs: { greet: h.ts#add }
      workflows: { doomed: { steps: { only: { handler: h.ts#fail, retries: 0 } } } }
      components:
        counter: { view: counter, handler: h.ts, state: { type: object, properties: { count: { type: integer } } }, events: { add: {} } }
    `,
    "views/home.liquid": `<a href="{{ 'order' | path: id: 7 }}">order</a>{% component "counter" %}{% live_script %}`,
    "views/mail.liquid": `<a href="{{ 'order' | path: id: 7 }}">order</a><a href="/help">help</a>`,
    "views/counter.liquid": '<button live-click="add">{{ count }}</button>',
    "h.ts": `
      export const mount = () => ({ count: 0 });
      export const add = () => ({ count: 1 });
      export const fail = () => { throw new Error("out of stock"); };
      export const start = async (_, { workflows, jobs }) => {
        await jobs.enqueue("greet", { text: 'say "hello" now' });
        return workflows.start("doomed", {});
      };
      export async function order(_, { path, mail }) {
        const own = path("order", { id: 7 });
        await mail.send({ to: "a@shop.example", subject: "s", view: "mail" });
        return { own };
      }
    `,
  }).start({ env });
  const strip = (text) =>
    text.replace(/^(GET|POST) (\/shop)?\//, (_, method, prefix) => `${method} ${prefix ? "/" : "/elsewhere/"}`);
  const front = `http://127.0.0.1:${(await proxyTo(new URL(server.url).port, strip)).port}/shop`;
  const page = await newPage();

  expect((await page.goto(`${front}/`)).headers()["keep-alive"]).toBe("timeout=300");
  await until(async () => {
    await page.click("button");
    return (await page.textContent("button")) === "1";
  });
  await page.click("a");
  await page.getByText('"/shop/orders/7"').waitFor();
  const [{ html }] = (await server.admin("mail")).body;
  expect(html.match(/https:[^"]+/g)).toEqual(["https://shop.example/shop/orders/7", "https://shop.example/shop/help"]);
  expect((await server.admin("openapi.json")).body.servers).toEqual([{ url: "/shop" }]);

  const { id } = await server.get("/runs", { method: "POST" });
  await until(async () => (await server.admin("errors/recent")).body.length > 0);
  await page.goto(`${front}/_runtime/dashboard/errors`);
  await page.fill("[name=token]", "token");
  await page.keyboard.press("Enter");
  await page.click("summary");
  await page.getByText("the latest run").click();
  await page.waitForURL(`${front}/_runtime/dashboard/run?id=${id}`);
  await page.getByText("doomed").first().waitFor();
  await page.goto(`${front}/_runtime/dashboard/jobs?search=${encodeURIComponent('say "hello"')}`);
  expect(await page.textContent("main")).toContain("greet");
});

test.skipIf(process.platform !== "linux")(
  "with no descriptor left, a new connection is closed and the process goes on",
  async () => {
    const server = await project({ "app.yml": "app: { name: tight }" }).start({ env });
    const [pid] = await server.children();
    const processes = () => server.admin("prometheus");
    const { length } = readdirSync(`/proc/${pid}/fd`);
    await processes();
    const limit = (count) => exec("prlimit", ["--pid", String(pid), `--nofile=${count}:`]);
    await limit(3);
    const socket = connect(new URL(server.url).port, "127.0.0.1").on("error", () => {});
    onTestFinished(() => socket.destroy());
    await once(socket.resume(), "close");
    // On the connection that it has, this reads the process's memory as its timers do.
    expect((await processes()).status).toBe(200);
    await limit(length + 100);
    expect(await server.children()).toEqual([pid]);
  },
);
