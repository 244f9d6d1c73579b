import type { SchemaObject } from "ajv";
import type { Inspection } from "../../base/config/inspection.ts";
import { nearest, suggest } from "../../base/config/nearest.ts";
import { UserError } from "../../base/config/problem.ts";
import { childOf, describePath, nodeAt, type Path, type Tree } from "../../base/config/tree.ts";
import { checkDefaults } from "./defaults.ts";
import { everySchemaIn, isSchemaObject, type Library } from "./library.ts";
import { ownReference } from "./openapi-30.ts";
import { compilePattern } from "./patterns/pattern.ts";
import { Validations } from "./validations.ts";

const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** A branch is tried and may be dropped, and a handler's verdict comes too late to take part in that. */
function checkBranches(schema: SchemaObject, library: Library): void {
  const branches = [...everySchemaIn(schema)].flatMap((part) =>
    [part.anyOf, part.discriminator ? [] : part.oneOf, part.not, part.if, part.contains, part.propertyNames].flat(),
  );
  const misplaced = library.reachable(branches).find((part) => part.check);
  if (!misplaced) return;
  throw new UserError(
    `the check ${misplaced.check} is inside anyOf, oneOf, not, if, contains or propertyNames`,
    "Put it beside that keyword, under then or else, or in a oneOf that has a discriminator.",
  );
}

function checkSiblings(inspection: Inspection): void {
  for (const { path, value } of inspection.withRole("sibling")) {
    if (path.at(-3) !== "properties") continue;
    const fields = path.slice(0, -2).reduce<Tree | undefined>(childOf, inspection.tree);
    const names = fields?.kind === "mapping" ? [...fields.entries.keys()] : [];
    // A field may be declared in another part of the schema, so only a near miss is surely a mistake.
    const meant = names.includes(String(value)) ? undefined : nearest(String(value), names);
    if (meant) inspection.report(path, `there is no field "${value}" to be equal to`, `Did you mean "${meant}"?`);
  }
}

function checkBounds(inspection: Inspection): void {
  for (const { path, node, schema } of inspection.values) {
    const [, side] = /^exclusive(Minimum|Maximum)$/.exec(String(path.at(-1))) ?? [];
    if (!side || !Array.isArray(schema.type) || node.kind !== "scalar" || node.value !== true) continue;
    const bound = side.toLowerCase();
    if (!nodeAt(inspection.tree, [...path.slice(0, -1), bound]))
      inspection.report(
        path,
        `exclusive${side}: true needs a ${bound} beside it`,
        `Write the number here, as in exclusive${side}: 0`,
      );
  }
}

/** Reports what the schema of app.yml cannot see in users' schemas: bad patterns, formats and references. */
export function checkValidations(inspection: Inspection): void {
  const validations = new Validations(structuredClone(inspection.settings.config.validations));
  const { library, formats } = validations;
  checkSiblings(inspection);
  checkBounds(inspection);
  const before = inspection.findings.problems.length;

  for (const { path, value } of inspection.withRole("pattern")) {
    try {
      compilePattern(String(value));
    } catch (error) {
      inspection.report(path, messageOf(error), "Correct the pattern. In single quotes a backslash needs no escape.");
    }
  }
  for (const { path, value } of inspection.withRole("format")) {
    const format = String(value);
    if (formats.includes(format)) continue;
    inspection.report(path, `unknown format "${format}"`, suggest(format, formats, "Remove it"));
  }
  const undeclared: Path[] = [];
  for (const { path, value } of inspection.withRole("reference")) {
    const [name = ""] = ownReference(String(value)).split("#");
    const isName = name !== "" && !/[:/]/.test(name) && !library.target({ $ref: name });
    if (isName && !inspection.requireDeclared("validations", name, path)) undeclared.push(path);
  }

  // A mistake that is already reported would fail every schema that refers to it, so ajv speaks only of the rest.
  const isSound = undeclared.length === 0 && inspection.findings.problems.length === before;
  const said = new Set<string>();
  for (const { path, value } of inspection.withRole("validation")) {
    const schema = path.length === 2 && path[0] === "validations" ? library.named[String(path[1])] : value;
    try {
      if (!isSchemaObject(schema)) continue;
      if ([...everySchemaIn(library.get(schema))].some((part) => library.isCircular(part))) {
        throw new Error("it refers to itself with no field or item in between");
      }
      validations.compile(schema);
      checkBranches(schema, library);
      checkDefaults(inspection, validations, path, schema);
    } catch (error) {
      if (error instanceof UserError) {
        inspection.report(path, error.problem, error.fix);
        continue;
      }
      const message = messageOf(error).replace(/ from id .*/, "");
      const isKnown = /^Invalid regular expression|^can't resolve reference [^#]/.test(message) && !isSound;
      if (isKnown || said.has(message) || inspection.findings.isIncomplete(path)) continue;
      said.add(message);
      const fix = /reference|refers/.test(message)
        ? "Correct it. A $ref takes the name of a validation, or a pointer such as #/$defs/item."
        : "Correct it, or remove that keyword.";
      inspection.report(path, `${describePath(path)} is not a valid schema: ${message}`, fix);
    }
  }
}
