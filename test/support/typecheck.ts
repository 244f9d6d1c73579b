import { expect } from "vitest";
import { project } from "./fixtures.ts";
import { exec, ROOT } from "./project.ts";

const compilerOptions = {
  strict: true,
  noEmit: true,
  target: "es2022",
  module: "preserve",
  lib: ["es2023"],
  types: [],
};

/** Generates an app's types and compiles `code` against them. Exactly the lines that end in `// error` must fail. */
export async function expectTypes(files, code) {
  const app = project({
    ...files,
    "check.ts": code,
    "tsconfig.json": JSON.stringify({ compilerOptions, files: ["check.ts", "runtime-env.d.ts"] }),
  });
  expect(await app.run(["types"])).toMatchObject({ code: 0, stderr: "" });
  const { stdout } = await exec(`${ROOT}/node_modules/.bin/tsc`, ["--pretty", "false"], { cwd: app.dir });
  const failed = new Set(
    [...stdout.matchAll(/^(\S+)\((\d+),\d+\): error/gm)].map(([, file, line]) => `${file}:${line}`),
  );
  const marked = app
    .read("check.ts")
    .split("\n")
    .flatMap((line, index) => (line.endsWith("// error") ? `check.ts:${index + 1}` : []));
  expect([...failed], stdout).toEqual(marked);
}
