import { cpus } from "node:os";

const SUITES = ["http", "everyday", "jobs", "postgres", "workflows", "channels", "live", "scale", "large"];
const asked = process.argv.slice(2);
const unknown = asked.find((name) => !SUITES.includes(name));
if (unknown) {
  console.error(`There is no benchmark named ${unknown}. Choose from: ${SUITES.join(", ")}`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0]?.model}`);
for (const name of asked.length > 0 ? asked : SUITES) await (await import(`./${name}.ts`)).default();
