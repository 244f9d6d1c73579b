// What `appyml/testing` exports.

import { fileURLToPath } from "node:url";
import { asDuration } from "../base/json/arguments.ts";
import type { JobStatus } from "../durable/jobs/api.ts";
import type { ShownMail } from "../durable/mail/kept.ts";
import type { RunStatus } from "../durable/workflows/api.ts";
import { AppProcess } from "./app-process.ts";
import type { JobFilter, Signals } from "./controls.ts";
import type { CrashFinding, CrashReport } from "./crash/crash-test.ts";
import { type TestDatabase, testDatabase } from "./database.ts";
import { readEvents, type TestEvent, type TestEvents } from "./events.ts";
import { type FetchStub, FetchStubs, type Responder } from "./fetch-stubs.ts";
import { type Answer, type Received, type RequestOptions, requestOf, send, urlAt } from "./requests.ts";
import { openSocket, type SocketOptions, type TestSocket } from "./socket.ts";
import { type Visitor, visitorOf } from "./visitor.ts";

export { sql } from "../data/database/sql.ts";
export type {
  Answer,
  CrashFinding,
  CrashReport,
  FetchStub,
  JobFilter,
  JobStatus,
  RequestOptions,
  RunStatus,
  SocketOptions,
  TestDatabase,
  TestEvent,
  TestEvents,
  TestSocket,
  Visitor,
};

export interface SentMail extends Omit<ShownMail, "attachments"> {
  readonly attachments: (Omit<ShownMail["attachments"][number], "content"> & { readonly content: Buffer })[];
}

export interface StartOptions {
  /** The app.yml, or its folder. The working folder unless given. */
  config?: string | URL;
  /** "test" unless given. */
  env?: string;
  /** Added to the environment's variables. */
  variables?: Record<string, string>;
  /** The URL of a PostgreSQL server, on which a database is made and later dropped. Without it, SQLite. */
  postgres?: string | undefined;
  /** Where the clock starts. */
  now?: Date | string;
}

type WithoutBody = <Body = Received>(path: string, options?: Omit<RequestOptions, "body">) => Promise<Answer<Body>>;
type WithBody = <Body = Received>(
  path: string,
  body?: unknown,
  options?: Omit<RequestOptions, "body">,
) => Promise<Answer<Body>>;

export interface TestApp {
  readonly url: string;
  /** The last 1MB that the app has logged. */
  readonly log: string;
  request<Body = Received>(method: string, path: string, options?: RequestOptions): Promise<Answer<Body>>;
  readonly get: WithoutBody;
  readonly delete: WithoutBody;
  readonly post: WithBody;
  readonly put: WithBody;
  readonly patch: WithBody;
  /** A new visitor, with no cookies yet. */
  visitor(): Visitor;
  /** Reads server-sent events as they come. The request is a POST if it has a body, and otherwise a GET. */
  events<Data = Received>(path: string, options?: RequestOptions): Promise<TestEvents<Data>>;
  /** Opens a channel. */
  connect(path: string, options?: SocketOptions): Promise<TestSocket>;
  readonly db: TestDatabase;
  /** What handlers have sent, oldest first. */
  mail(): Promise<SentMail[]>;
  enqueue(name: string, input?: unknown): Promise<{ id: string; duplicate: boolean }>;
  /** Oldest first. A job waits in its queue until that is drained. */
  jobs(filter?: JobFilter): Promise<JobStatus[]>;
  /** Runs the jobs and steps that are due, and those that they add, in every queue or in one. */
  drain(queue?: string): Promise<void>;
  /** Starts a run, and finishes it. */
  runWorkflow(name: string, input?: unknown, options?: { signals?: Signals }): Promise<RunStatus>;
  /** Sends the signals, then drains and moves the clock until the run has ended, well or not. */
  finishRun(id: string, options?: { signals?: Signals }): Promise<RunStatus>;
  /** Whether a job, or a workflow's steps, can be cut off after any effect and run again. It works on copies of the app's data. */
  crashTest(name: string, input?: unknown, options?: { signals?: Signals }): Promise<CrashReport>;
  readonly clock: {
    now(): Promise<Date>;
    /** By a duration such as "1h30m". */
    advance(duration: string): Promise<void>;
    advanceTo(time: Date | string): Promise<void>;
  };
  /** Answers handlers' requests to URLs that start with `url`. The latest stub that matches is used. */
  stubFetch(url: string | RegExp, respond: Responder): FetchStub;
  /** Ends the app, and deletes all that it has stored. */
  stop(): Promise<void>;
}

const OPTIONS = ["config", "env", "variables", "postgres", "now"];

function instant(time: Date | string): number {
  const value = new Date(time).getTime();
  if (Number.isNaN(value)) throw new TypeError(`"${time}" is not a time. Pass a Date, or ISO text.`);
  return value;
}

/** Checks an app and starts it on a free port, with storage of its own. */
export async function startApp(options: StartOptions = {}): Promise<TestApp> {
  const unknown = Object.keys(options).find((key) => !OPTIONS.includes(key));
  if (unknown) throw new TypeError(`startApp has no option "${unknown}". It takes ${OPTIONS.join(", ")}.`);
  const { env = "test", variables = {}, postgres } = options;
  const config = typeof options.config === "object" ? fileURLToPath(options.config) : options.config;
  const now = options.now === undefined ? undefined : instant(options.now);

  const stubs = new FetchStubs();
  const child = new AppProcess(stubs);
  const url = await child.peer.call("start", { config, env, variables, postgres, now }).catch(async (error) => {
    await child.stop();
    throw error;
  });
  const prepare = (method: string, path: string, given: RequestOptions): Promise<Request> =>
    requestOf(method, urlAt(url, path), given, (name, body) => child.control("signWebhook", name, body));
  const request: TestApp["request"] = async (method, path, given = {}) => send(await prepare(method, path, given));
  const finishRun: TestApp["finishRun"] = (id, { signals = {} } = {}) => child.control("finishRun", id, signals);

  return {
    url,
    get log() {
      return child.log;
    },
    request,
    get: (path, given) => request("GET", path, given),
    delete: (path, given) => request("DELETE", path, given),
    post: (path, body, given) => request("POST", path, { ...given, body }),
    put: (path, body, given) => request("PUT", path, { ...given, body }),
    patch: (path, body, given) => request("PATCH", path, { ...given, body }),
    visitor: () => visitorOf(request),
    events: async (path, given = {}) =>
      readEvents(await prepare(given.body === undefined ? "GET" : "POST", path, given)),
    connect: async (path, given = {}) => openSocket(urlAt(url.replace("http", "ws"), path), given),
    db: testDatabase((query) => child.control("execute", query)),
    mail: async () =>
      (await child.control("mail")).map((mail) => ({
        ...mail,
        attachments: mail.attachments.map((file) => ({ ...file, content: Buffer.from(file.content, "base64") })),
      })),
    enqueue: (name, input) => child.control("enqueue", name, input),
    jobs: (filter = {}) => child.control("jobs", filter),
    drain: (queue) => child.control("drain", queue),
    runWorkflow: async (name, input, given) => finishRun(await child.control("startRun", name, input), given),
    finishRun,
    crashTest: (name, input = {}, { signals = {} } = {}) => child.control("crashTest", { name, input, signals }),
    clock: {
      now: async () => new Date(await child.control("now")),
      advance: async (duration) => child.control("advance", { by: asDuration(duration, "The duration") }),
      advanceTo: async (time) => child.control("advance", { to: instant(time) }),
    },
    stubFetch: (target, respond) => stubs.add(target, respond),
    stop: () => child.stop(),
  };
}
