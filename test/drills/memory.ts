import { readFileSync } from "node:fs";
import { until } from "../support/project.ts";

export const MB = 2 ** 20;
export const inMegabytes = (bytes) => `${(bytes / MB).toFixed(1)}MB`;

/** The environment that an app needs for `collectedMemory`. */
export const PROBED = { NODE_OPTIONS: `--expose-gc --import ${new URL("memory-probe.js", import.meta.url)}` };

/** The most that a process has ever had resident. */
export const peakMemory = (pid) => /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1] * 1024;

/** What the supervisor and its children hold together. Isolates and SQLite show only in `resident`. */
export async function collectedMemory(server) {
  const total = { heap: 0, resident: 0 };
  for (const pid of [server.child.pid, ...(await server.children())]) {
    const from = server.output.length;
    process.kill(pid, "SIGUSR2");
    const [, json] = await until(() => new RegExp(`memory of ${pid}: (.*)\n`).exec(server.output.slice(from)));
    const { heapUsed, arrayBuffers, rss } = JSON.parse(json);
    total.heap += heapUsed + arrayBuffers;
    total.resident += rss;
  }
  return total;
}
