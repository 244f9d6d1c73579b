import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { exec, until } from "./project.ts";

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

/** A real redis-server on a free port. `settings` gives lines of redis.conf for that port. */
export class RedisServer {
  dir = mkdtempSync(join(tmpdir(), "appyml-redis-"));

  static async start(settings = () => [], args = []) {
    // Another process may take the port between finding it and Redis binding it.
    for (let tries = 1; ; tries++) {
      const server = new RedisServer();
      server.port = await freePort();
      server.url = `redis://127.0.0.1:${server.port}`;
      server.args = args;
      const lines = [`port ${server.port}`, "bind 127.0.0.1", `dir ${server.dir}`, ...(args.length ? [] : ['save ""'])];
      writeFileSync(join(server.dir, "redis.conf"), [...lines, ...(await settings(server.port))].join("\n"));
      try {
        return await server.resume();
      } catch (error) {
        await server.remove();
        if (tries === 3) throw error;
      }
    }
  }

  /** Starts it again, on the same port and files. */
  async resume() {
    const child = spawn("redis-server", [join(this.dir, "redis.conf"), ...this.args]);
    this.child = child;
    this.exited = once(child, "exit");
    let output = "";
    child.stdout.on("data", (text) => {
      output += text;
    });
    await until(() => /ready to accept|\+monitor/i.test(output) || child.exitCode !== null);
    if (child.exitCode !== null) throw new Error(output);
    return this;
  }

  async cli(...args) {
    return (await exec("redis-cli", ["-p", String(this.port), ...args])).stdout.trim();
  }

  async kill() {
    this.child.kill("SIGKILL");
    await this.exited;
  }

  async remove() {
    await this.kill();
    rmSync(this.dir, { recursive: true, force: true });
  }
}
