import assert from "node:assert";
import { spawn } from "node:child_process";
import { join } from "node:path";
import { cleanEnv, exec, Server } from "../support/project.ts";
import { ensureInstalled, which } from "../support/system.ts";

export const PRODUCTION = { NODE_ENV: "production", APP_SECRET: "benchmark" };

export function peer(name, env = {}) {
  const script = join(import.meta.dirname, "peers", `${name}.js`);
  return new Server(spawn(process.execPath, [script], { env: { ...cleanEnv, ...PRODUCTION, ...env } })).ready();
}

export function requireWrk() {
  const missing = ensureInstalled("wrk", () => which("wrk"));
  if (missing) throw new Error(`This benchmark needs wrk: ${missing}`);
}

/** Gives requests a second. */
export async function wrk(url, { connections, seconds, script }) {
  const { output } = await exec("wrk", [
    "-t1",
    `-c${connections}`,
    `-d${seconds}s`,
    ...(script ? ["-s", script] : []),
    url,
  ]);
  assert.doesNotMatch(output, /Non-2xx|Socket errors/);
  return Number(/Requests\/sec:\s+([\d.]+)/.exec(output)[1]);
}
