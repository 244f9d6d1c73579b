import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { exec, until } from "./project.ts";
import { freePort } from "./redis.ts";
import { which } from "./system.ts";

const DEBIAN = "/usr/lib/postgresql";

export function postgresProgram(name) {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  return which(
    name,
    versions.map((version) => join(DEBIAN, version, "bin")),
  );
}

/** PostgreSQL refuses to run as root. */
function owner() {
  if (process.getuid?.() !== 0) return {};
  const id = (flag) => Number(execFileSync("id", [flag, "nobody"]));
  return { uid: id("-u"), gid: id("-g") };
}

/** A real PostgreSQL on a free port. */
export class PostgresServer {
  dir = mkdtempSync(join(tmpdir(), "appyml-postgres-"));
  #options = { ...owner(), cwd: this.dir };
  #databases = 0;

  static async start() {
    const server = new PostgresServer();
    const { uid, gid } = server.#options;
    if (uid) chownSync(server.dir, uid, gid);
    const args = ["-D", server.dir, "-U", "test", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"];
    const { code, output } = await exec(postgresProgram("initdb"), args, server.#options);
    if (code !== 0) throw new Error(output);
    server.port = await freePort();
    return server.resume();
  }

  /** Starts it again, on the same port and files. Its zone is not UTC, so that a time which depends on it shows. */
  async resume() {
    const settings = ["listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off", "timezone=Asia/Kolkata"];
    const args = ["-D", this.dir, "-p", String(this.port), ...settings.flatMap((setting) => ["-c", setting])];
    const child = spawn(postgresProgram("postgres"), args, this.#options);
    this.child = child;
    this.exited = once(child, "exit");
    let output = "";
    child.stderr.on("data", (text) => {
      output += text;
    });
    await until(() => output.includes("ready to accept") || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(output);
    return this;
  }

  /** Gives the URL of a new, empty database. */
  async createDatabase() {
    const base = `postgres://test@127.0.0.1:${this.port}`;
    const name = `app_${++this.#databases}`;
    const client = new pg.Client(`${base}/postgres`);
    await client.connect();
    await client.query(`create database ${name}`).finally(() => client.end());
    return `${base}/${name}`;
  }

  async stop(signal = "SIGINT") {
    this.child.kill(signal);
    await this.exited;
  }

  async remove() {
    await this.stop();
    rmSync(this.dir, { recursive: true, force: true });
  }
}
