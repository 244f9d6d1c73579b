import { spawn } from "node:child_process";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { until } from "./project.ts";
import { freePort } from "./redis.ts";
import { which } from "./system.ts";

/** Puts PgBouncer, in transaction mode and with one connection, before a server for the current test. Gives its URL. */
export async function pgBouncerFor(server) {
  const port = await freePort();
  const file = join(server.dir, "pgbouncer.ini");
  const settings = `listen_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = any`;
  const pooling = "pool_mode = transaction\ndefault_pool_size = 1";
  writeFileSync(
    file,
    `[databases]\n* = host=127.0.0.1 port=${server.port} user=test\n[pgbouncer]\n${settings}\n${pooling}\n`,
  );
  const { uid, gid } = statSync(server.dir);
  const pooler = spawn(which("pgbouncer", ["/usr/sbin"]), [file], { uid, gid });
  onTestFinished(() => pooler.kill("SIGKILL"));
  let output = "";
  pooler.stderr.on("data", (text) => {
    output += text;
  });
  await until(() => output.includes("process up"));
  return `postgres://test@127.0.0.1:${port}/postgres`;
}
