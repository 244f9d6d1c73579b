// What the compiler does not do: bundles the code that runs in browsers, and makes the command executable.
import { chmodSync } from "node:fs";
import { build } from "esbuild";

await build({
  entryPoints: { live: "runtime/live/browser/client.ts" },
  outdir: "dist/browser",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
});
chmodSync("dist/cli/main.js", 0o755);
