/** For each of the app's two queues, in each process. */
export const CONCURRENCY = 8;

/**
 * A request writes a row and a job in one transaction. A socket's message enqueues a job, and is broadcast.
 * The lease and the grace outlast a drill's patience, so that it fails if the app has to wait for either.
 */
export const mixedApp = ({ ledger, workers = 1, lease = "10m", keep = "1h", logging = "{}" }) => ({
  "app.yml": `
    app: { name: drill }
    server: { workers: ${workers}, shutdownGrace: 10m }
    logging: ${logging}
    use: { http: [requestId], jobs: [] }
    sandboxes:
      default: { timeout: 2m, allow: { app: true, fetch: ["${ledger}"] } }
      tight: { cpu: 500ms, memory: 32MB }
      patient: { cpu: 1m, memory: 32MB }
    queues:
      default: { concurrency: ${CONCURRENCY}, lease: ${lease} }
      steps: { concurrency: ${CONCURRENCY}, lease: ${lease} }
    jobDefaults: { keep: { completed: ${keep} } }
    routes:
      POST /request: handlers.ts#request
      POST /job: handlers.ts#enqueue
      POST /run: handlers.ts#start
      GET /rows: handlers.ts#rows
      POST /spin: { handler: runaway.ts#spin, sandbox: tight }
      POST /leak: { handler: runaway.ts#leak, sandbox: patient }
      POST /map: { handler: runaway.ts#map, sandbox: patient }
    jobs:
      work: handlers.ts#work
      completed: handlers.ts#completed
    workflows:
      run:
        keep: ${keep}
        steps:
          first: { handler: handlers.ts#step, queue: steps }
          second: { handler: handlers.ts#step, queue: steps, needs: [first] }
          third: { handler: handlers.ts#step, queue: steps, needs: [second] }
        output: { key: "{{ input.key }}" }
        on: { completed: completed }
    channels:
      room:
        path: /room
        handler: handlers.ts
        streams: [room]
        history: { size: 100, ttl: 1m }
        messages:
          say: { type: object, properties: { key: { type: string } } }
  `,
  "migrations/1.sql": "create table requests (key text)",
  "runaway.ts": `
    const kept = [];
    export const spin = () => { for (;;); };
    export const leak = () => { kept.push(new Array(500_000).fill(kept.length)); };
    export const map = () => { for (let key = 0, all = new Map(); ; key++) all.set(key, key); };
  `,
  "handlers.ts": `
    import { sql } from "runtime:app";
    const report = (event, key) => fetch("http://${ledger}/" + event + "/" + key);
    const perform = async (key) => { await report("began", key); await report("ended", key); };

    export const request = ({ body: { key } }, { db }) => db.transaction(async (tx) => {
      await tx.run(sql\`insert into requests values (\${key})\`);
      await tx.jobs.enqueue("work", { key });
    });
    export const enqueue = ({ body }, { jobs }) => jobs.enqueue("work", body);
    export const start = ({ body }, { workflows }) => workflows.start("run", body);
    export const rows = async (_, { db }) => (await db.all(sql\`select key from requests\`)).map(({ key }) => key);
    export const work = ({ key }) => perform(key);
    export const step = ({ key }, { step }) => perform(key + "." + step.name);
    export const completed = ({ output }) => perform(output.key);
    export const say = async ({ key }, { jobs, broadcast }) => {
      await jobs.enqueue("work", { key });
      await broadcast("room", { type: "said", key });
    };
  `,
});

/** What the ledger must hear of, once a piece of the load has been acknowledged. */
export const workOf = (key) => (key.startsWith("run") ? [`${key}.first`, `${key}.second`, `${key}.third`, key] : [key]);
