import { beforeAll, describe, expect, test } from "vitest";
import { sharedBrowser } from "../support/browser.ts";
import { sharedProject, withDefaultApp } from "../support/fixtures.ts";
import { findChromium } from "../support/system.ts";

describe.skipIf(!findChromium())("the default app's page", () => {
  const app = withDefaultApp(sharedProject());
  const open = sharedBrowser();
  let server;
  beforeAll(async () => {
    server = await app.start();
  });

  async function submit(page, fields) {
    for (const [label, text] of Object.entries(fields)) await page.getByLabel(label).fill(text);
    await Promise.all([page.waitForEvent("load"), page.getByRole("button", { name: "Add user" }).click()]);
  }

  test("a refused form comes back as typed, and a good one adds a user", async () => {
    const page = await open();
    const complaints = [];
    page.on("console", (message) => /Content Security|404/.test(message.text()) && complaints.push(message.text()));
    await page.goto(server.url);
    await submit(page, { Name: '<b>"Ada" & co', Email: "nope" });
    expect(await page.locator(".error").allTextContents()).toEqual(["Email must be a valid email address"]);
    expect(await page.getByLabel("Name").inputValue()).toBe('<b>"Ada" & co');

    await submit(page, { Email: "ada@example.com" });
    expect(await page.getByRole("status").textContent()).toBe('<b>"Ada" & co was added.');
    expect(await page.locator("tbody td").allTextContents()).toEqual(['<b>"Ada" & co', "ada@example.com", "–"]);
    await page.reload();
    expect(await page.getByRole("status").count()).toBe(0);

    await submit(page, { Name: "Again", Email: "ada@example.com", Age: "36" });
    expect(await page.locator(".error").allTextContents()).toEqual(["Email is already taken"]);
    expect(await page.locator("tbody tr").count()).toBe(1);
    expect(complaints).toEqual([]);
  });

  test("it fits a phone, and its list comes in four formats", async () => {
    const page = await open({ viewport: { width: 340, height: 700 } });
    await page.goto(server.url);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(340);
    for (const type of ["application/json", "text/html", "application/xml", "text/csv"]) {
      const { headers, text } = await server.request("/api/users", { headers: { accept: type } });
      expect([headers.get("content-type"), text]).toEqual([
        `${type}; charset=utf-8`,
        expect.stringContaining("ada@example.com"),
      ]);
    }
  });
});
