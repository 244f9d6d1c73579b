// The entry of an app under test. It has a process of its own, as isolates need flags that a test runner lacks.

import { rmSync } from "node:fs";
import { join } from "node:path";
import { stop as stopBundler } from "esbuild";
import { type App, startApp } from "../app.ts";
import type { LoadOptions } from "../base/config/load.ts";
import { formatProblem } from "../base/config/problem.ts";
import { createLogger } from "../base/logging/logger.ts";
import { ROLES } from "../base/roles.ts";
import { type CheckedApp, checkApp, InvalidApp } from "../check.ts";
import type { ThrowawayDatabase } from "../data/database/postgres/throwaway.ts";
import { openEmbeddedStore } from "../data/store/embedded/store.ts";
import { network } from "../sandbox/fetch-network.ts";
import { openServices } from "../services.ts";
import { listen, portOf, urlOf } from "../supervisor/listener.ts";
import { BUCKET_KEYS } from "../web/files/check.ts";
import { takeClock } from "./clock.ts";
import { Controls } from "./controls.ts";
import { crashTest } from "./crash/crash-test.ts";
import { State } from "./crash/state.ts";
import type { FetchStubs } from "./fetch-stubs.ts";
import { Peer } from "./peer.ts";
import { HeldQueues } from "./queues.ts";
import { createDatabase, redirectStorage } from "./storage.ts";

interface Launch {
  readonly config: string | undefined;
  readonly env: string;
  readonly variables: Readonly<Record<string, string>>;
  readonly postgres: string | undefined;
  readonly now: number | undefined;
}

const HOST = "127.0.0.1";

const [, , folder] = process.argv;
if (!folder) throw new Error("This file is started by appyml/testing");
let database: ThrowawayDatabase | undefined;
let app: App | undefined;
let controls: Controls | undefined;

async function check(options: LoadOptions): Promise<CheckedApp> {
  try {
    return await checkApp(options);
  } catch (error) {
    if (!(error instanceof InvalidApp)) throw error;
    throw new Error(`${error.message}:\n${error.problems.map((problem) => formatProblem(problem)).join("\n")}`);
  } finally {
    await stopBundler();
  }
}

const methods = {
  /** Gives the app's URL. */
  async start({ config, env, variables, postgres, now }: Launch): Promise<string> {
    database = await createDatabase(folder, postgres);
    const environment = { ...process.env, ...variables, DATABASE_URL: database.url, REDIS_URL: "" };
    const server = await listen(HOST, 0, (socket) => app?.accept(socket));
    const without = [...BUCKET_KEYS.map((key) => ["files", key]), ["mail", "url"]];
    const checked = { ...(await check({ config, env, environment, without })), boundPort: portOf(server) };
    redirectStorage(checked, folder, database);
    checked.config.server.host = HOST;
    checked.config.server.tls = undefined;

    const clock = takeClock(now);
    const log = createLogger(checked);
    const services = await openServices(checked, log, openEmbeddedStore(join(folder, "store.sqlite")));
    const queues = new HeldQueues(services.store.jobs, services.workers);
    const program = { ...checked.program, guest: { ...checked.program.guest, clockShift: clock.memory } };
    const onDamaged = (reason: string): void => log.error(`the app should be started again: ${reason}`);
    app = await startApp({ ...checked, program }, { log, roles: ROLES, services, onDamaged });
    const state = new State(folder, database);
    controls = new Controls(services, queues, app, clock, (subject) =>
      crashTest({ ...checked, program }, state, subject),
    );
    return urlOf(server, "http");
  },

  control(name: keyof Controls, args: unknown[]): unknown {
    return controls && Reflect.apply(controls[name], controls, args);
  },

  /** Nothing is kept, so there is no work worth finishing. */
  async stop(): Promise<void> {
    const made = database;
    database = undefined;
    await made?.drop();
  },
};

export type ChildMethods = typeof methods;

const test = new Peer<Pick<FetchStubs, "answer">>(process, methods);

// The sandbox has checked its grants by the time that it calls this.
const askStubs: typeof fetch = async (input, init) => {
  const request = new Request(input, init);
  const { url, method, signal } = request;
  const sent = { url, method, headers: [...request.headers], body: request.body && (await request.arrayBuffer()) };
  const { body, ...head } = await new Promise<Awaited<ReturnType<FetchStubs["answer"]>>>((resolve, reject) => {
    signal.throwIfAborted();
    init?.signal?.addEventListener("abort", () => reject(signal.reason), { once: true });
    test.call("answer", sent).then(resolve, reject);
  });
  return new Response(body, head);
};
globalThis.fetch = askStubs;
network.toPublicAddress = (url, request) => askStubs(url, { ...request, duplex: "half" } as RequestInit);
network.toAnyAddress = network.toPublicAddress;

// A test that never called stop(). As in a serving process, only a signal is sure not to wait for an isolate.
process.on("disconnect", async () => {
  try {
    rmSync(folder, { recursive: true, force: true });
    await methods.stop();
  } finally {
    process.kill(process.pid, "SIGKILL");
  }
});
// A terminal signals the whole group. The test runner's end then leads to the clean-up above.
process.on("SIGINT", () => undefined);
