import { beforeAll, expect, test } from "vitest";
import { boundaries, jsonOf, MB, refusalIn, text } from "../../support/boundary.ts";
import { sharedProject } from "../../support/fixtures.ts";

const app = sharedProject({
  "app.yml": `
    logging: { level: error }
    queues: { bulk: {} }
    jobs:
      j: h.ts#job
      large: { handler: h.ts#job, queue: bulk }
    routes:
      GET /bulky: h.ts#bulky
  `,
  "h.ts": `
    export const job = () => 1;
    export const bulky = async (_, { jobs }) => {
      for (let batch = 0; batch < 3; batch++)
        await jobs.enqueueMany("large", Array(40).fill({ text: "a".repeat(340_000) }), { delay: "1h" });
    };
  `,
});
let server;
beforeAll(async () => {
  server = await app.start({ env: { ADMIN_TOKEN: "token" } });
});

const admin = (pathOf, dataOf) => async (amount) =>
  refusalIn(await server.admin(pathOf(amount), { json: dataOf?.(amount) }));
const job = (fieldsOf) =>
  admin(
    () => "jobs",
    (amount) => ({ job_type: "j", ...fieldsOf(amount) }),
  );

boundaries([
  [
    "bytes of an admin call",
    2 * MB,
    job((size) => ({ x: text(size - '{"job_type":"j","x":""}'.length) })),
    /^413 .*limit of 2MB/,
  ],
  ["bytes of a posted job's input", MB, job((size) => ({ data: jsonOf(size) })), /^413 .*limit of 1MB/],
  ["characters of a posted job's id", 200, job((length) => ({ id: text(length) })), /^400 .*1 to 200 characters/],
  ["a posted job's priority", 100, job((priority) => ({ priority })), /^422 priority must be at most 100/],
  ["a posted job's retries", 1000, job((retries) => ({ retries })), /^422 retries must be at most 1000/],
  ["a posted job's delay", 315_360_000, job((delay) => ({ delay })), /^422 delay must be at most 315360000/],
  ["a page of jobs", 1000, admin((limit) => `jobs?limit=${limit}`), /^422 limit must be at most 1000/],
  ["a page of runs", 1000, admin((limit) => `runs?limit=${limit}`), /^422 limit must be at most 1000/],
]);

test("a page of large jobs ends early, and its cursor leads to the rest", async () => {
  await server.get("/bulky");
  const list = async (more) => (await server.admin(`jobs?queue=bulk&state=scheduled&limit=1000${more}`)).body;
  const first = await list("");
  const second = await list(`&cursor=${first.cursor}`);
  expect([first.count, second.count, second.cursor]).toEqual([104, 16, null]);
});
