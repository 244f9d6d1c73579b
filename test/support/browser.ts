import { chromium } from "playwright-core";
import { afterAll } from "vitest";
import { which } from "./system.ts";

export const findChromium = () =>
  process.env.CHROMIUM ?? which("chromium") ?? which("chromium-browser") ?? which("google-chrome");

/** Gives a way to open pages, each with cookies of its own, in one browser that lasts for the current file. */
export function sharedBrowser() {
  let launched;
  afterAll(async () => (await launched)?.close());
  return async (options) => {
    launched ??= chromium.launch({ executablePath: findChromium(), args: ["--disable-gpu", "--disable-quic"] });
    return (await launched).newPage(options);
  };
}
