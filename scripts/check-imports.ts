// Fails if an import points upward, or closes a cycle.
import { readFileSync } from "node:fs";
import { globSync } from "tinyglobby";
import { importProblems } from "./import-rules.ts";

const files = globSync("{cli,runtime,scripts}/**/*.ts");
const problems = importProblems(Object.fromEntries(files.map((file) => [file, readFileSync(file, "utf8")])));
for (const problem of problems) console.error(problem);
console.log(`Checked the imports of ${files.length} files.`);
process.exitCode = problems.length > 0 ? 1 : 0;
