import { inject, onTestFinished, test } from "vitest";
import { DRILLS } from "./catalog.ts";
import { Drill } from "./drill.ts";

// The drills read /proc, and use prlimit.
const lacks = (program) => process.platform !== "linux" || inject("missing").includes(program);

// `npm run drills -- --short` has the rest.
const IN_CI = [
  "kill-embedded",
  "reload-redis",
  "rollout-redis",
  "redis-crash",
  "postgres-store-restart",
  "restore-embedded",
  "full-disk",
  "runaway",
  "overload-large",
];

for (const { name, needs, run } of DRILLS.filter(({ name }) => IN_CI.includes(name))) {
  test.skipIf(lacks(needs))(name, async () => {
    const drill = new Drill(false);
    onTestFinished(() => drill.cleanUp());
    await run(drill);
  });
}
