import { chromium } from "playwright-core";
import { afterAll } from "vitest";
import { findChromium } from "./system.ts";

/** Gives a way to open pages, each with cookies of its own, in one browser that lasts for the current file. */
export function sharedBrowser() {
  let launched;
  afterAll(async () => (await launched)?.close());
  return async (options) => {
    launched ??= chromium.launch({ executablePath: findChromium(), args: ["--disable-gpu", "--disable-quic"] });
    return (await launched).newPage(options);
  };
}
