import { Ajv2020 } from "ajv/dist/2020.js";
import type { DueCheck } from "../checks.ts";
import { addFormats } from "../formats.ts";
import { addedKeywords, exactType } from "../keywords.ts";
import type { Library } from "../library.ts";
import { compilePattern } from "../patterns/pattern.ts";
import { explainChoices } from "./choices.ts";
import { boundLoops } from "./loops.ts";
import { acceptOpenApi } from "./openapi.ts";
import { rememberReferences, type Verdicts } from "./references.ts";
import { boundValueKeywords } from "./values.ts";

/** An ajv with appyml's keywords, whose time and memory grow no faster than the value that it checks. */
export function createAjv(library: Library, verdicts: Verdicts, onCheck: (due: DueCheck) => void): Ajv2020 {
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
    code: { regExp: Object.assign((pattern: string) => compilePattern(pattern), { code: "compilePattern" }) },
  });
  addFormats(ajv);
  boundValueKeywords(ajv);
  boundLoops(ajv);
  rememberReferences(ajv, verdicts);
  explainChoices(ajv, library);
  acceptOpenApi(ajv, library);
  return ajv.removeKeyword("type").addKeyword(exactType).addVocabulary(addedKeywords(onCheck));
}
