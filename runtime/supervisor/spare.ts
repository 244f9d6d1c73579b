import { type ChildProcess, fork, type StdioOptions } from "node:child_process";
import { packagePath } from "../base/config/package.ts";
import type { Config } from "../base/config/types.generated.ts";
import { SandboxPolicy } from "../sandbox/policy.ts";

type Sandboxes = Config["sandboxes"];

const WASM_PAGE = 65_536;
const MOST_WASM_PAGES = 65_536;

export function wasmPages(sandboxes: Sandboxes): number {
  const memory = Math.max(
    ...["default", ...Object.keys(sandboxes)].map((name) => new SandboxPolicy(name, sandboxes).memory),
  );
  return Math.min(Math.ceil(memory / WASM_PAGE), MOST_WASM_PAGES);
}

export function forkChild(pages: number, entry = "child.js"): ChildProcess {
  const execArgv = [
    ...process.execArgv,
    // isolated-vm needs this.
    "--no-node-snapshot",
    // An isolate's own limit does not see WebAssembly's memory.
    `--wasm-max-mem-pages=${pages}`,
    // After a full collection in its first rush, V8 may take requests for long-lived, which slows the process for good.
    "--no-allocation-site-pretenuring",
  ];
  // The last is the stack reader's.
  const stdio: StdioOptions = ["inherit", "inherit", "inherit", "ipc", "pipe"];
  return fork(packagePath(`dist/runtime/supervisor/${entry}`), { execArgv, stdio });
}

/** A serving process spends most of its start loading modules, which it can do before there is an app for it. */
export class Spare {
  static #first: Spare | undefined;
  #waiting: { child: ChildProcess; pages: number } | undefined;

  /** For before the command line has been read, which may turn out to be wrong, or a call for help. */
  static warmFirst(): void {
    Spare.#first = new Spare();
    Spare.#first.warm();
  }

  /** The one that `warmFirst` made, or else a new one. */
  static first(): Spare {
    return Spare.#first ?? new Spare();
  }

  /** `sandboxes` is a guess at those of the app to come. A wrong one costs only the head start. */
  warm(sandboxes: Sandboxes = {}): void {
    if (this.#waiting?.child.connected) return;
    const pages = wasmPages(sandboxes);
    // One that could not be forked is not connected, so `take` passes it over.
    this.#waiting = { child: forkChild(pages).on("error", () => undefined), pages };
  }

  take(sandboxes: Sandboxes): ChildProcess {
    const pages = wasmPages(sandboxes);
    if (this.#waiting?.pages !== pages || !this.#waiting.child.connected) this.discard();
    const child = this.#waiting?.child ?? forkChild(pages);
    this.#waiting = undefined;
    return child;
  }

  discard(): void {
    this.#waiting?.child.kill("SIGKILL");
    this.#waiting = undefined;
  }
}
