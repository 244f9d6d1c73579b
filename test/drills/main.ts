import { cpus } from "node:os";
import { DRILLS } from "./catalog.ts";
import { Drill } from "./drill.ts";

const COUNTS = ["acknowledged", "refused", "lost", "twice"];

const isShort = process.argv.includes("--short");
const asked = process.argv.slice(2).filter((word) => word !== "--short");
const isCalled = (name, word) => name === word || name.startsWith(`${word}-`);
const unknown = asked.find((word) => !DRILLS.some(({ name }) => isCalled(name, word)));
if (unknown) {
  console.error(`There is no drill named ${unknown}. Choose from: ${DRILLS.map(({ name }) => name).join(", ")}`);
  process.exit(2);
}

function printRow(name, result, numbers, notes = "") {
  console.log(
    `${name.padEnd(24)}${result.padEnd(7)}${numbers.map((cell) => String(cell).padStart(13)).join("")}  ${notes}`.trimEnd(),
  );
}

let drill;
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => drill.cleanUp().finally(() => process.exit(1)));

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}\n`);
printRow("drill", "result", [...COUNTS, "seconds"]);
const failures = [];
for (const { name, run } of DRILLS) {
  if (asked.length > 0 && !asked.some((word) => isCalled(name, word))) continue;
  drill = new Drill(!isShort);
  const began = Date.now();
  const failure = await run(drill).then(
    () => undefined,
    (error) => error,
  );
  await drill.cleanUp();
  if (failure) failures.push(`\n${name}: ${failure.stack}`);
  const numbers = [...COUNTS.map((count) => drill.figures[count] ?? "-"), Math.round((Date.now() - began) / 1000)];
  printRow(name, failure ? "FAILED" : "ok", numbers, drill.notes.join("; "));
}
for (const failure of failures) console.error(failure);
process.exit(failures.length > 0 ? 1 : 0);
