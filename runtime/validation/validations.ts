import type { SchemaObject, ValidateFunction } from "ajv";
import { Ajv2020 } from "ajv/dist/2020.js";
import formats from "ajv-formats";
import { UserError } from "../config/problem.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import { appendErrorsInPlace, repair } from "./ajv-repairs.ts";
import { type CheckOptions, type DueCheck, runChecks } from "./checks.ts";
import { addedKeywords, exactType } from "./keywords.ts";
import { everySchemaIn, isSchemaObject, Library } from "./library.ts";
import { type FieldErrors, fieldErrors } from "./messages.ts";
import { compilePattern, Shape } from "./shape.ts";

export interface Validator {
  readonly shape: Shape;
  /** Fills defaults into `value`, and says what is wrong with it, if anything. */
  check(value: unknown): FieldErrors | undefined;
  /** Whether the schema names `check` handlers, which only `checkAsync` runs. */
  readonly hasChecks: boolean;
  /** All that `check` does, and then the schema's `check` handlers. */
  checkAsync(value: unknown, options?: CheckOptions): Promise<FieldErrors | undefined>;
}

function createAjv(onCheck: (due: DueCheck) => void): Ajv2020 {
  const ajv = new Ajv2020({
    allErrors: true,
    verbose: true,
    useDefaults: true,
    ownProperties: true,
    discriminator: true,
    multipleOfPrecision: 9,
    // The schema of app.yml has checked the keywords already, with better messages than these would give.
    strict: false,
    strictNumbers: true,
    validateSchema: false,
    logger: false,
    code: {
      regExp: Object.assign((pattern: string) => compilePattern(pattern), { code: "compilePattern" }),
      process: appendErrorsInPlace,
    },
  });
  formats.default(ajv);
  repair(ajv);
  return ajv.removeKeyword("type").addKeyword(exactType).addVocabulary(addedKeywords(onCheck));
}

/** An app's schemas, each compiled once, on first use. */
export class Validations {
  readonly library: Library;
  readonly #ajv = createAjv((due) => this.#due?.push(due));
  readonly #validators = new WeakMap<SchemaObject, Validator>();
  #registered = false;
  #lastKey = 0;
  #due: DueCheck[] | undefined;
  #sandbox: Sandbox | undefined;

  constructor(named: Readonly<Record<string, SchemaObject>>) {
    this.library = new Library(named);
  }

  /** Only a running app has a sandbox. Commands do without. */
  runChecksIn(sandbox: Sandbox): void {
    this.#sandbox = sandbox;
  }

  get formats(): string[] {
    return Object.keys(this.#ajv.formats);
  }

  get(declared: string | SchemaObject): Validator {
    const schema = this.library.get(declared);
    let validator = this.#validators.get(schema);
    if (!validator) {
      let validate: ValidateFunction | undefined;
      const check = (value: unknown): FieldErrors | undefined => {
        validate ??= this.compile(schema);
        return validate(value) ? undefined : fieldErrors(validate.errors ?? [], this.library);
      };
      validator = {
        shape: new Shape(this.library, [schema]),
        check,
        hasChecks: this.library.reachable([schema]).some((part) => part.check),
        checkAsync: (value, options = {}) => this.#withChecks(check, value, options),
      };
      this.#validators.set(schema, validator);
    }
    return validator;
  }

  isSound(declared: string | SchemaObject): boolean {
    try {
      const schema = this.library.get(structuredClone(declared));
      this.compile(schema);
      return ![...everySchemaIn(schema)].some((part) => this.library.isCircular(part));
    } catch {
      return false;
    }
  }

  /** Throws what ajv finds wrong with the schema. */
  compile(schema: SchemaObject): ValidateFunction {
    if (!this.#registered) {
      this.#registered = true;
      for (const [name, named] of Object.entries(this.library.named)) {
        this.#ajv.addSchema(this.#requirePresent(named), encodeURI(name));
      }
    }
    return this.#ajv.compile(this.#requirePresent(this.library.get(schema)));
  }

  /** Checks a value against the part of a schema that `keys` lead to. It has no siblings there to be equal to. */
  checkPart(schema: SchemaObject, keys: readonly (string | number)[], value: unknown): FieldErrors | undefined {
    const name = `part:${++this.#lastKey}`;
    const pointer = keys.map(
      (key) => `/${encodeURIComponent(String(key).replaceAll("~", "~0").replaceAll("/", "~1"))}`,
    );
    const validate = this.#ajv.addSchema(schema, name).getSchema(`${name}#${pointer.join("")}`);
    const errors = validate?.(value) ? [] : (validate?.errors ?? []).filter(({ keyword }) => keyword !== "equals");
    return errors.length > 0 ? fieldErrors(errors, this.library) : undefined;
  }

  async #withChecks(
    check: Validator["check"],
    value: unknown,
    options: CheckOptions,
  ): Promise<FieldErrors | undefined> {
    const due: DueCheck[] = [];
    this.#due = due;
    const errors = check(value) ?? new Map();
    this.#due = undefined;
    if (due.length > 0) {
      if (!this.#sandbox) {
        throw new UserError(
          "this input has a check, which only a running app can run",
          "Send it through the admin API.",
        );
      }
      await runChecks(due, value, errors, this.#sandbox, options);
    }
    return errors.size > 0 ? errors : undefined;
  }

  /** A keyword never sees a field that is missing, so `presence` also has to join its parent's `required`. */
  #requirePresent(document: SchemaObject): SchemaObject {
    for (const schema of everySchemaIn(document)) {
      const required = requiredFields(schema, this.library);
      if (required.length > 0) schema.required = required;
    }
    return document;
  }
}

/** The fields that `required` lists, and those with `presence`. */
export function requiredFields(schema: SchemaObject, library: Library): string[] {
  const present = Object.entries(schema.properties ?? {})
    .filter(([, field]) => isSchemaObject(field) && library.certain(field).some((part) => part.presence))
    .map(([name]) => name);
  return [...new Set<string>([...(schema.required ?? []), ...present])];
}
