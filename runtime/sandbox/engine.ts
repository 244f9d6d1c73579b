import { createRequire } from "node:module";
import { setFlagsFromString } from "node:v8";
import type IsolatedVM from "isolated-vm-node20";
import { UserError } from "../config/problem.ts";

export type Engine = typeof IsolatedVM;

/** No one release of isolated-vm serves every supported Node, so two are optional dependencies. */
const packageName = Number.parseInt(process.versions.node, 10) >= 22 ? "isolated-vm" : "isolated-vm-node20";

let engine: Engine | undefined;

export function loadEngine(): Engine {
  if (engine) return engine;
  // isolated-vm's young heap of 1MB is collected every hundred calls or so. Set this late, the host's own is left alone.
  setFlagsFromString("--max-semi-space-size=4");
  try {
    engine = createRequire(import.meta.url)(packageName) as Engine;
    return engine;
  } catch (error) {
    const [cause] = String(error instanceof Error ? error.message : error).split("\n");
    throw new UserError(
      `the sandbox cannot start: ${packageName} does not load on Node ${process.versions.node} (${cause})`,
      "It is a native module that npm skips when it fails to build. Install python3, make and a C++ compiler, " +
        "delete node_modules, and run: npm install --include=optional --foreground-scripts",
    );
  }
}
