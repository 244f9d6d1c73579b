import { configDefaults, defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";
import { PATIENCE_MS } from "./test/support/patience.ts";

/** These kill and restart apps under load, or fill a large limit. `npm run long-tests` runs them, and `npm test` the rest. */
const LONG = [
  "test/drills/drills.test.ts",
  "test/durable/*/restarts.test.ts",
  "test/durable/rollout.test.ts",
  "test/durable/changed-app.test.ts",
  "test/testing/limits.test.ts",
];

/** The files that take longest. One that began late would run on alone, with a core idle. */
const SLOWEST = /test\/(drills|releases|docs|fuzz)\/|(restarts|stuck|limits)\.test\.ts$/;

class SlowestFirst extends BaseSequencer {
  override async sort(files) {
    const sorted = await super.sort(files);
    const isSlow = ({ moduleId }) => SLOWEST.test(moduleId);
    return [...sorted.filter(isSlow), ...sorted.filter((file) => !isSlow(file))];
  }
}

export default defineConfig(({ mode }) => ({
  test: {
    include: mode === "long" ? LONG : ["test/**/*.test.ts", "examples/**/*.test.ts"],
    // The tests of released apps are run by test/releases/releases.test.ts.
    exclude: [...configDefaults.exclude, "test/releases/[0-9]*/**", ...(mode === "test" ? LONG : [])],
    // Longer than one wait, so that a wait which fails can say what it waited for.
    testTimeout: 2 * PATIENCE_MS,
    hookTimeout: 2 * PATIENCE_MS,
    expect: { poll: { timeout: PATIENCE_MS } },
    // One more than a small machine has cores, as many tests only wait.
    maxWorkers: 3,
    // A worker loads the runtime once rather than for each file. So a test must undo any global that it changes.
    isolate: false,
    sequence: { sequencer: SlowestFirst },
    globalSetup: "test/support/global-setup.ts",
  },
}));
