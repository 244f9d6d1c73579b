// A series of changed apps is rolled out, back and out again under load. Each overlaps the one before, which restarts once.
import assert from "node:assert/strict";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CLI, exec, installEnv, Project, ROOT, until } from "../support/project.ts";
import { PRODUCTION } from "./drill.ts";
import { Ledger } from "./ledger.ts";
import { PATIENCE_MS } from "./load.ts";

const RELEASE = "faa3b06";
const TICK_MS = 200;

/** The second adds a job, a step and a schedule, and renames a queue. The third adds a child run, a limit and a default. */
function appOf(version, ledger) {
  const from = (first, text) => (version >= first ? text : "");
  const queue = version >= 2 ? "renamed" : "first";
  return `
    app: { name: drill }
    use: { http: [], jobs: [], workflows: [] }
    sandboxes: { default: { allow: { app: true, fetch: ["${ledger}"] } } }
    queues: { ${queue}: { concurrency: 8 } }
    jobDefaults: { retries: 0 }
    routes: { POST /: v${version}.ts }
    jobs:
      work:
        handler: v${version}.ts#work
        queue: ${queue}
        ${from(3, "limit: { concurrency: 4 }")}
        ${from(3, "input: { properties: { lang: { default: en } } }")}
      tick: v${version}.ts#tick
      ${from(2, `added: v${version}.ts#work`)}
      ${from(2, `addedTick: v${version}.ts#tick`)}
    schedules:
      always: { every: ${TICK_MS}ms, job: tick, catchUp: all }
      ${from(2, `added: { every: ${TICK_MS}ms, job: addedTick, catchUp: all }`)}
    workflows:
      ${from(3, "child: { steps: { last: { handler: steps.ts } } }")}
      run:
        steps:
          first: { handler: steps.ts, queue: ${queue} }
          ${from(2, 'second: { job: added, input: { key: "{{ input.key }}.second" }, needs: [first] }')}
          ${from(3, "third: { workflow: child, needs: [second] }")}
  `;
}

const reporter = (ledger) =>
  `const perform = async (key) => { for (const event of ["began", "ended"]) await fetch(\`http://${ledger}/\${event}/\${key}\`); };`;

/** A request gives the work that it has promised. */
const handlersOf = (version, ledger) => `
  ${reporter(ledger)}
  export const work = ({ key }) => perform(key);
  export const tick = (_, { job }) => perform(job.id);
  export default async ({ body: { key } }, { db, jobs, workflows }) => {
    await db.transaction((tx) => tx.jobs.enqueue("work", { key: key + ".work" }));
    if (${version} >= 2) await jobs.enqueue("added", { key: key + ".added" });
    await workflows.start("run", { key });
    return ["work", "first", ...(${version} >= 2 ? ["added", "second"] : []), ...(${version} >= 3 ? ["last"] : [])];
  };
`;

/** `RELEASE_CLI` names one that is built already. */
async function releasedCommand(drill) {
  if (process.env.RELEASE_CLI) return process.env.RELEASE_CLI;
  const { dir } = drill.own(new Project(), (made) => made.remove());
  const steps = [
    ["git", "clone", "--quiet", ROOT, "."],
    ["git", "checkout", "--quiet", RELEASE],
    ["npm", "ci"],
  ];
  for (const [file, ...args] of steps) {
    const { code, output } = await exec(file, args, { cwd: dir, env: installEnv });
    assert.equal(code, 0, `The release cannot be built: ${output}`);
  }
  return join(dir, "dist/cli/main.js");
}

function missedTicks(ledger, schedule) {
  const times = [...ledger.ended]
    .filter((key) => key.startsWith(`${schedule}@`))
    .map((key) => Date.parse(key.split("@")[1]));
  assert.ok(times.length > 0, `The schedule ${schedule} never fired`);
  return (Math.max(...times) - Math.min(...times)) / TICK_MS + 1 - times.length;
}

export async function rollout(drill, store) {
  const ledger = drill.own(await Ledger.start(), (made) => made.close());
  const env = { ...PRODUCTION, ...(await drill.store(store)) };
  const files = [1, 2, 3].flatMap((n) => [
    [`v${n}.yml`, appOf(n, ledger.host)],
    [`v${n}.ts`, handlersOf(n, ledger.host)],
  ]);
  const steps = `${reporter(ledger.host)} export default ({ key }, { step }) => perform(key + "." + step.name);`;
  const project = drill.own(new Project({ ...Object.fromEntries(files), "steps.ts": steps }), (made) => made.remove());
  // The release has no store on PostgreSQL.
  const released = drill.isFull && store !== "postgres" ? [1, await releasedCommand(drill)] : undefined;
  const series = released ? [released, [1], released, [1], [2], [3], [2], [1], [3]] : [[1], [3], [2], [3]];

  const promised = [];
  const serving = new Set();
  let sent = 0;
  async function flow() {
    for (let count = 0; count < drill.sized(10, 200); count++) {
      const key = `r${++sent}`;
      const parts = await [...serving][count % serving.size].get("/", { json: { key } });
      promised.push(...parts.map((part) => `${key}.${part}`));
      await sleep(10);
    }
  }
  async function start([version, cli = CLI]) {
    const server = await project.start({ args: ["-c", `v${version}.yml`], env, cli });
    serving.add(server);
    await flow();
    return server;
  }
  async function stop(server) {
    serving.delete(server);
    assert.equal(await server.stop(), 0);
  }

  let current = await start(series[0]);
  for (const [index, next] of series.slice(1).entries()) {
    const started = await start(next);
    await stop(current);
    await stop(await start(series[index]));
    current = started;
  }

  const lost = () => promised.filter((key) => !ledger.ended.has(key));
  const missed = () => missedTicks(ledger, "always") + missedTicks(ledger, "added");
  await until(() => lost().length + missed() === 0, PATIENCE_MS / 2).catch(() => {});
  const twice = [...ledger.begun].filter(([, times]) => times > 1).map(([key]) => key);
  Object.assign(drill.figures, { acknowledged: promised.length, refused: 0, lost: lost().length, twice: twice.length });
  drill.notes.push(`${series.length - 1} deploys; ${missed()} ticks missed`);
  assert.deepEqual({ lost: lost(), twice, missed: missed() }, { lost: [], twice: [], missed: 0 });
  assert.deepEqual((await current.admin("jobs/dead")).body.jobs, []);
  assert.deepEqual((await current.admin("runs?state=failed")).body.runs, []);
}
