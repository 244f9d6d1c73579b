import type { ChildProcess } from "node:child_process";
import type { Socket } from "node:net";
import { UserError } from "../base/config/problem.ts";
import { milliseconds } from "../base/config/units.ts";
import type { Role } from "../base/roles.ts";
import type { CheckedApp } from "../check.ts";
import type { FromChild, ToChild } from "./messages.ts";
import { type Stuck, Watchdog } from "./watchdog.ts";

export interface WorkerEvents {
  onRetiring(worker: Worker, reason: string): void;
  /** It has died without being told to stop, after having been ready. */
  onCrash(worker: Worker, cause: string): void;
  /** It has stopped getting on, while serving or stopping, and has been killed. */
  onStuck(worker: Worker, stuck: Stuck): void;
  /** A connection that never reached it. */
  onUndelivered(socket: Socket): void;
}

/** For the process to say that it has stopped, once its own grace has run out. */
const KILL_MARGIN_MS = 500;
/** A process that takes this long to accept a connection is paused or stuck. */
const STALL_MS = 1000;

/** The supervisor's handle on one serving process. */
export class Worker {
  readonly ready: Promise<void>;
  readonly exited: Promise<void>;
  readonly #child: ChildProcess;
  readonly #inTransit = new Map<number, Socket>();
  #lastConnection = 0;
  /** Since when it has had a connection to accept, and has accepted none. */
  #silentSince = 0;
  #state: "starting" | "serving" | "stopping" | "gone" = "starting";

  constructor(
    child: ChildProcess,
    private readonly app: CheckedApp,
    roles: readonly Role[],
    private readonly events: WorkerEvents,
  ) {
    this.#child = child;
    const exit = new Promise<string>((resolve) => {
      // One turn later, the last messages that it sent have been read.
      this.#child.once("exit", (code, signal) => setImmediate(resolve, signal ?? `exit code ${code}`));
      this.#child.on("error", (error) => this.#child.pid === undefined && resolve(error.message));
    });
    this.exited = exit.then((cause) => this.#onExit(cause));
    this.ready = new Promise((resolve, reject) => {
      this.#child.on("message", (message: FromChild) => {
        if (message.type === "alive") {
          if (this.#inTransit.size > 0) this.#send({ type: "connection", id: ++this.#lastConnection });
        } else if (message.type === "accepted") this.#letGoUpTo(message.id);
        else if (message.type === "ready") {
          if (this.#state === "starting") this.#state = "serving";
          // Not before now: a start, with its migrations, may take any time.
          new Watchdog(child, (stuck) => this.#onStuck(stuck));
          resolve();
        } else if (message.type === "retiring") events.onRetiring(this, message.reason);
        else {
          if (message.type === "refused") reject(new UserError(message.problem, message.fix));
          this.kill();
        }
      });
      exit.then((cause) =>
        reject(new UserError(`the serving process ended as it started (${cause})`, "See the log above.")),
      );
    });
    this.#send({ type: "start", app, roles });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  get isServing(): boolean {
    return this.#state === "serving" && this.#child.connected;
  }

  get isStalled(): boolean {
    return this.#inTransit.size > 0 && performance.now() - this.#silentSince > STALL_MS;
  }

  /** The supervisor keeps its own copy of the socket until the child has one, so a crash in between loses nothing. */
  hand(socket: Socket): void {
    const id = ++this.#lastConnection;
    if (this.#inTransit.size === 0) this.#silentSince = performance.now();
    this.#inTransit.set(id, socket);
    this.#child.send({ type: "connection", id } satisfies ToChild, socket, { keepOpen: true }, () => undefined);
  }

  stop(linger: number): Promise<void> {
    if (this.#state === "starting") this.kill();
    else if (this.#state === "serving") {
      this.#state = "stopping";
      this.#send({ type: "stop", linger });
      const timer = setTimeout(() => this.kill(), milliseconds(this.app.config.server.shutdownGrace) + KILL_MARGIN_MS);
      this.exited.then(() => clearTimeout(timer));
    }
    return this.exited;
  }

  kill(): void {
    if (this.#state !== "gone") this.#state = "stopping";
    this.#child.kill("SIGKILL");
  }

  /** If the process is gone, its exit is what gets reported. */
  #send(message: ToChild): void {
    this.#child.send(message, () => undefined);
  }

  /**
   * Node drops a message whose socket the child has no descriptor for. Messages keep their order, so an earlier one that
   * is unanswered was dropped, and closing our copy tells its client.
   */
  #letGoUpTo(accepted: number): void {
    for (const [id, socket] of this.#inTransit) {
      if (id > accepted) break;
      socket.destroy();
      this.#inTransit.delete(id);
    }
    this.#silentSince = performance.now();
  }

  #onStuck(stuck: Stuck): void {
    // Unlike a damaged process, it serves nobody meanwhile, and it may hold a lock that its replacement needs.
    this.kill();
    this.events.onStuck(this, stuck);
  }

  #onExit(cause: string): void {
    const crashed = this.#state === "serving";
    this.#state = "gone";
    if (crashed) this.events.onCrash(this, cause);
    for (const socket of this.#inTransit.values()) this.events.onUndelivered(socket);
    this.#inTransit.clear();
  }
}
