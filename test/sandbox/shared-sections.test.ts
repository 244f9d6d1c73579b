import { build } from "esbuild";
import { expect, test } from "vitest";
import { instrument } from "../../runtime/sandbox/instrument.ts";
import { instrumentBundle } from "../../runtime/sandbox/shared-sections.ts";
import { ROOT } from "../support/project.ts";

const wrapped = (code) => `defineModule(async () => {\n${code}\nreturn { default: 1 };\n});`;

test.each(["zod", "yaml", "kysely"])("a bundle with %s is instrumented as if it were parsed whole", async (name) => {
  const contents = `import * as all from "${name}"; console.log(all, async () => await all);`;
  const options = { bundle: true, write: false, format: "esm", absWorkingDir: ROOT };
  const { outputFiles } = await build({ ...options, stdin: { contents, resolveDir: ROOT } });
  const code = wrapped(outputFiles[0].text);
  const whole = instrument(code);
  expect([instrumentBundle(code), instrumentBundle(code)]).toEqual([whole, whole]);
});

test("so is one whose strings look like the bundler's comments", () => {
  const code = wrapped("var a = `\n\n// node_modules/a.js\nawait b;\n\n// own.js\n`;\nawait a;");
  expect(instrumentBundle(code)).toEqual(instrument(code));
});

test("nothing is inserted into a template that holds a whole section", () => {
  const code = wrapped("var a = `\n\n// node_modules/a.js\nawait (b);\n\n// own.js\n`;");
  expect(instrumentBundle(code).filter(({ at }) => at > code.indexOf("`") && at < code.lastIndexOf("`"))).toEqual([]);
});
