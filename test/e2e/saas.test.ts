// examples/saas as its README starts it, in a browser, with every connection that is not to loopback refused.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { guarded } from "../packages/guarded.ts";
import { sharedBrowser } from "../support/browser.ts";
import { project } from "../support/fixtures.ts";
import { cleanEnv, ROOT, Server, until } from "../support/project.ts";

const newPage = sharedBrowser();
const guard = guarded();
const PDF = Buffer.from("%PDF-1.4\n%%EOF\n");

async function startDemo() {
  const { dir } = project({ "package.json": '{ "type": "module" }' });
  const filter = (path) => !path.endsWith("/data");
  cpSync(join(ROOT, "examples/saas"), join(dir, "examples/saas"), { recursive: true, filter });
  for (const name of ["node_modules", "dist", "handlers"]) symlinkSync(join(ROOT, name), join(dir, name));
  const env = { ...cleanEnv, ...guard.variables, PORT: "0" };
  const child = spawn(process.execPath, ["--import", "tsx", "examples/saas/demo.ts"], { cwd: dir, env });
  onTestFinished(() => child.kill() && once(child, "exit"));
  return new Server(child).ready();
}

test.skipIf(inject("missing").includes("chromium"))("a team signs in, shares feedback, pays and asks", async () => {
  const [server, page] = await Promise.all([startDemo(), newPage()]);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => new URL(request.url()).hostname !== "127.0.0.1" && faults.push(request.url()));
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  const follow = (name) => page.getByRole("link", { name, exact: true }).click();

  await page.goto(`${server.url}/signup`);
  await follow("Use your company's sign-in");
  await page.getByLabel("Email").fill("support@shop.example");
  await press("Continue");
  await page.getByLabel("Team name").fill("Support");
  await press("Create team");
  await page.locator(".live-connected").waitFor();

  await page.getByLabel("What did you hear?").fill("Search is <b>slow</b>");
  await page.getByLabel("Kind").selectOption("problem");
  await page
    .getByLabel("Screenshot or PDF")
    .setInputFiles({ name: "trace.pdf", mimeType: "application/pdf", buffer: PDF });
  await press("Add");
  const link = await page.getByRole("link", { name: "trace.pdf" }).getAttribute("href");
  const download = await page.request.get(server.url + link);
  expect([download.url(), await download.body()]).toEqual([expect.stringContaining("X-Amz-Signature"), PDF]);
  const today = () => page.evaluate(() => Chart.getChart(document.querySelector("canvas")).data.datasets[1].data);
  await expect.poll(today).toContain(1);

  await follow("Billing");
  await press("Upgrade");
  await press("Pay");
  await follow("Ask");
  await until(async () => (await page.getByLabel("Question").isVisible()) || void (await page.reload()));
  await page.getByLabel("Question").fill("What is wrong?");
  await press("Ask");
  await page.getByText("“Search is <b>slow</b>”").waitFor();
  // tsx looks for its own parent through a pipe.
  const refused = guard.takeRefusals().replace(/.*\/tsx-\d+\/\d+\.pipe\n/g, "");
  expect([faults, refused]).toEqual([[], ""]);
});
