import assert from "node:assert";
import { drain, withRedis } from "./background.ts";
import { compare } from "./compare.ts";

const RUNS = 10_000;
const CONCURRENCY = 100;

const FILES = {
  "app.yml": `
    app: { name: bench }
    logging: { level: silent }
    sandboxes: { default: { cpu: 60s, timeout: 2m } }
    queues: { default: { concurrency: ${CONCURRENCY} } }
    workflows:
      chain:
        steps:
          a: h.ts#add
          b: { needs: [a], handler: h.ts#add, input: "{{ steps.a.output }}" }
          c: { needs: [b], handler: h.ts#add, input: "{{ steps.b.output }}" }
        output: "{{ steps.c.output }}"
      fan:
        steps:
          all: { each: "{{ input }}", concurrency: ${CONCURRENCY}, handler: h.ts#add }
    routes:
      POST /chain: h.ts#chain
      POST /fan: h.ts#fan
  `,
  "h.ts": `
    const numbers = (length) => Array.from({ length }, (_, n) => n);
    export const add = (n) => n + 1;
    export async function chain({ body: count }, { workflows }) {
      let runs;
      for (let from = 0; from < count; from += 1000) runs = await workflows.startMany("chain", numbers(1000));
      return runs.at(-1);
    }
    export const fan = ({ body: count }, { workflows }) => workflows.start("fan", numbers(count));
  `,
};

export default () =>
  withRedis(async ({ bullmq, start }) => {
    const [redis, embedded] = [await start(FILES), await start(FILES, true)];
    /** The seconds that it takes to start the work and to finish it, and the last run. */
    async function time(server, workflow, count, steps) {
      await server.admin("queues/default/pause", { method: "POST" });
      const began = performance.now();
      const { id } = await server.get(`/${workflow}`, { json: count });
      const seconds = (performance.now() - began) / 1000 + (await drain(server, "default", steps));
      return [seconds, (await server.admin(`runs/${id}`)).body];
    }
    async function chains(server, count = RUNS) {
      const [seconds, run] = await time(server, "chain", count, count * 3);
      assert.equal(run.output, 1002);
      return count / seconds;
    }
    async function fan(count) {
      const [seconds, run] = await time(redis, "fan", count, count);
      assert.equal(run.steps.all.output.at(-1), count);
      return seconds * 1000;
    }
    for (const server of [redis, embedded]) await chains(server, 5000);
    await bullmq("flows", 5000, CONCURRENCY);
    await compare({
      title: `Starting and finishing ${RUNS.toLocaleString("en")} chains of three steps`,
      unit: "runs/s",
      rounds: 3,
      contestants: {
        appyml: () => chains(redis),
        embedded: () => chains(embedded),
        BullMQ: async () => RUNS / (await bullmq("flows", RUNS, CONCURRENCY)),
      },
      goals: [{ peer: "BullMQ", atLeast: 2 }],
    });
    await fan(1000);
    await compare({
      title: "A fan-out",
      unit: "ms",
      rounds: 5,
      contestants: { "10,000 items": () => fan(10_000), "1,000 items": () => fan(1000) },
      goals: [{ ours: "10,000 items", peer: "1,000 items", atMost: 12 }],
    });
  });
