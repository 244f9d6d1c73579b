// Starts the stand-ins, and then `runtime dev` with their addresses.
import { spawn } from "node:child_process";
import { join } from "node:path";
import { startStandIns } from "./stand-ins/start.ts";

const folder = import.meta.dirname;
const { variables } = await startStandIns(join(folder, "data/bucket"));
const env = { ...process.env, ...variables };
const command = [join(folder, "../../dist/cli/main.js"), "dev", "--env", "development", "-c", folder];
const app = spawn(process.execPath, command, { env, stdio: "inherit", detached: true });

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(signal, () => app.kill("SIGTERM"));
app.on("exit", (code) => process.exit(code ?? 1));
