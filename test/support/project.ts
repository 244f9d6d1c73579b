import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { PATIENCE_MS } from "./patience.ts";

export const ROOT = resolve(import.meta.dirname, "../..");
export const CLI = join(ROOT, "dist/cli/main.js");

const APP_VARIABLES = /^(NODE_ENV|APP_ENV|PORT|HOST|APP_SECRET|ADMIN_TOKEN|REDIS_URL|DATABASE_URL|VITEST.*)$/;
/** For a command that reaches a registry, which may need the machine's certificates. */
export const installEnv = Object.fromEntries(Object.entries(process.env).filter(([name]) => !APP_VARIABLES.test(name)));
// With extra certificates, Node reads all of its own as it starts, which costs each process more than the start itself.
export const cleanEnv = { ...installEnv, NODE_EXTRA_CA_CERTS: undefined };

export function dedent(text) {
  if (typeof text !== "string" || !text.startsWith("\n")) return text;
  const indent = /^\n( *)/.exec(text)[1];
  return `${text.replaceAll(`\n${indent}`, "\n").trim()}\n`;
}

/** Waits for a condition, and gives its value. */
export async function until(condition, timeout = PATIENCE_MS) {
  for (const end = Date.now() + timeout; ; await new Promise((done) => setTimeout(done, 20))) {
    const value = await condition();
    if (value) return value;
    if (Date.now() > end) throw new Error(`Still not true after ${timeout} ms: ${condition}`);
  }
}

export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    // A process that nobody has reaped can still be signalled.
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

export function exec(file, args, options = {}) {
  return new Promise((done) => {
    execFile(file, args, { env: cleanEnv, maxBuffer: 2 ** 28, ...options }, (error, stdout, stderr) =>
      done({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr, output: stdout + stderr }),
    );
  });
}

/** A running `runtime start`. */
export class Server {
  output = "";

  constructor(child) {
    this.child = child;
    this.exited = once(child, "exit").then(([code, signal]) => code ?? signal);
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        this.output += text;
      });
    }
  }

  async ready() {
    await until(() => /listening on|running as/.test(this.output) || this.child.exitCode !== null);
    if (this.child.exitCode !== null) throw new Error(`The app did not start:\n${this.output}`);
    this.url = /listening on (https?:\/\/[^\s"]+)/.exec(this.output)?.[1].replace("0.0.0.0", "127.0.0.1");
    return this;
  }

  /** `json` is sent as the body. The answer's `body` is parsed if it is JSON. */
  async request(path, { json, headers, ...init } = {}) {
    const sent = json === undefined ? {} : { method: "POST", body: JSON.stringify(json) };
    const type = json === undefined ? {} : { "content-type": "application/json" };
    const response = await fetch(this.url + path, {
      redirect: "manual",
      ...sent,
      ...init,
      headers: { ...type, ...headers },
    });
    const text = await response.text();
    const isJson = text !== "" && /json/.test(response.headers.get("content-type") ?? "");
    return { status: response.status, headers: response.headers, text, body: isJson ? JSON.parse(text) : text };
  }

  /** The body of an answer that must be a success. */
  async get(path, init) {
    const { status, body, text } = await this.request(path, init);
    if (status >= 300) throw new Error(`${path} gave ${status}: ${text}`);
    return body;
  }

  /** A call of the admin API, with the token that tests use. */
  admin(path, init = {}) {
    return this.request(`/_runtime/${path}`, { ...init, headers: { authorization: "Bearer token" } });
  }

  /** Waits for a job, or with `runs` a run, to be in a state, and gives it. */
  async reaches(id, state, kind = "jobs") {
    let body;
    await until(async () => {
      ({ body } = await this.admin(`${kind}/${encodeURIComponent(id)}`));
      return body.state === state;
    }).catch(() => {
      throw new Error(`Not ${state}: ${JSON.stringify(body)}\n${this.output.slice(-3000)}`);
    });
    return body;
  }

  logged(pattern) {
    return until(() => (typeof pattern === "string" ? this.output.includes(pattern) : pattern.test(this.output))).catch(
      () => {
        throw new Error(`${pattern} is not in the log:\n${this.output}`);
      },
    );
  }

  /** The ids of the supervisor's serving processes. */
  async children() {
    const { stdout } = await exec("pgrep", ["-P", String(this.child.pid), "-f", "supervisor/child"]);
    return stdout.split("\n").filter(Boolean).map(Number);
  }

  stop(signal = "SIGTERM") {
    this.child.kill(signal);
    return this.exited;
  }
}

/** An app in a throwaway folder, driven through the real command. */
export class Project {
  dir = realpathSync(mkdtempSync(join(tmpdir(), "appyml-")));
  #servers = [];

  constructor(files = {}) {
    this.write(files);
  }

  write(files) {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(this.dir, name)), { recursive: true });
      writeFileSync(join(this.dir, name), dedent(content));
    }
  }

  read(name) {
    return readFileSync(join(this.dir, name), "utf8");
  }

  run(args, env = {}) {
    return exec(process.execPath, [CLI, ...args], { cwd: this.dir, env: { ...cleanEnv, ...env } });
  }

  async json(args, env) {
    const { stdout, output } = await this.run([...args, "--json"], env);
    if (stdout === "") throw new Error(output);
    return JSON.parse(stdout);
  }

  start({ args = [], env = {}, command = "start", listens = true, cli = CLI } = {}) {
    const options = { cwd: this.dir, env: { ...cleanEnv, HOST: "127.0.0.1", ...env } };
    const server = new Server(
      spawn(process.execPath, [cli, command, ...(listens ? ["--port", "0"] : []), ...args], options),
    );
    this.#servers.push(server);
    return server.ready();
  }

  async remove() {
    await Promise.all(this.#servers.map((server) => server.stop("SIGKILL")));
    rmSync(this.dir, { recursive: true, force: true, maxRetries: 10 });
  }
}
