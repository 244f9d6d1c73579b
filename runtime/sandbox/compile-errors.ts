// Turns what the bundler refuses into problems.

import type { Inspection } from "../base/config/inspection.ts";
import type { Path } from "../base/config/tree.ts";
import type { CompileError } from "./bundle.ts";
import { isNodeModule, NATIVE_ADD_ON, packageOf, unresolvedIn } from "./node-modules/build.ts";
import { USE_NODE } from "./node-modules/names.ts";
import type { EngineName } from "./policy.ts";
import { isUtf16 } from "./source-encoding.ts";

function explain(file: string, { text, notes, location }: CompileError): [message: string, fix: string] {
  const specifier = unresolvedIn({ text });
  if (text.includes('".node" files'))
    return [`${file} imports a native add-on, which an isolate cannot load`, `${USE_NODE}.`];
  if (specifier === undefined) {
    const hint = location?.suggestion ? `Try "${location.suggestion}" here.` : notes[0]?.text;
    return [`${file} does not compile: ${text}`, hint ?? "Correct the code at this place."];
  }
  if (isNodeModule(specifier)) {
    return [
      `${file} imports the Node built-in "${specifier}", which an isolate does not have`,
      `Use ctx, or a web global such as fetch. For real files and sockets: ${USE_NODE}.`,
    ];
  }
  const fix = /^[./]|^https?:/.test(specifier) ? "Correct the path." : `Install it: npm install ${specifier}`;
  return [`${file} imports "${specifier}", which cannot be found`, fix];
}

function reportCompileError(inspection: Inspection, file: string, usedAt: Path, error: CompileError): void {
  const inFile = error.location?.file;
  if (inFile && isUtf16(inspection.settings.root, inFile)) {
    inspection.report(usedAt, `${inFile} is saved as UTF-16`, "Save it as UTF-8.");
    return;
  }
  const [message, fix] = explain(file, error);
  if (!error.location || error.location.file === "<stdin>") {
    inspection.report(usedAt, message, fix);
    return;
  }
  const { file: source, line, column, length, lineText } = error.location;
  // esbuild counts bytes.
  const characters = Buffer.from(lineText).subarray(0, column).toString().length;
  inspection.findings.problems.push({
    file: source,
    line,
    column: characters + 1,
    length,
    message,
    source: lineText,
    fix,
  });
}

const isAddOn = ({ detail, text }: CompileError): boolean => detail === NATIVE_ADD_ON || text.includes('".node" files');

function whyNotInIsolate(errors: readonly CompileError[]): string {
  if (errors.some(isAddOn)) return NATIVE_ADD_ON;
  const { text = "" } = errors[0] ?? {};
  const specifier = unresolvedIn({ text });
  return specifier === undefined ? text : `it imports "${specifier}", which cannot be found`;
}

/** Nobody can mend a package's lines, so all that is wrong in packages makes one problem. */
export function reportCompileErrors(
  inspection: Inspection,
  file: string,
  usedAt: Path,
  engine: EngineName,
  errors: readonly CompileError[],
): void {
  const nameOf = ({ location }: CompileError): string | undefined =>
    engine === "isolate" && location ? packageOf(location.file)?.name : undefined;
  const inPackages = errors.filter(nameOf);
  for (const error of errors) if (!nameOf(error)) reportCompileError(inspection, file, usedAt, error);
  const first = inPackages.find(isAddOn) ?? inPackages[0];
  if (!first) return;
  const message = `${file} uses the package ${nameOf(first)}, which cannot run in an isolate: ${whyNotInIsolate(inPackages)}`;
  const fix = `${USE_NODE}: declare sandboxes: { node: { engine: node } }, and add sandbox: node here.`;
  inspection.report(usedAt, message, fix);
}
