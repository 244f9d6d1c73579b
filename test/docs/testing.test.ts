import { expect, test } from "vitest";
import { emptyApp, failureOf } from "./installed.ts";
import { readPage } from "./markdown.ts";
import { appsOf } from "./sample-apps.ts";

test("the tests that the page on testing shows pass", async () => {
  const app = await emptyApp();
  app.write(appsOf(readPage("docs/testing.md")).at(-1));
  expect(await failureOf(app, "vitest", "run", "--testTimeout", "60000")).toEqual([]);
}, 120_000);
