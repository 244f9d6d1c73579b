import { randomUUID } from "node:crypto";
import { project } from "./fixtures.ts";
import { dedent, until } from "./project.ts";

/** Several versions of one app in one folder, as `<name>.yml`, which share a store. */
export function versionsOf(backend, versions, files = {}) {
  const shared = `app: { name: a${randomUUID().slice(0, 8)} }\nlogging: { format: json }\nuse: { jobs: [], workflows: [] }\n`;
  const configs = Object.entries(versions).map(([name, text]) => [`${name}.yml`, shared + dedent(text)]);
  const folder = project({ ...Object.fromEntries(configs), ...files });
  return {
    folder,
    start(name, ...args) {
      const listens = !args.includes("--role") || args.at(-1).includes("web");
      return folder.start({ args: ["-c", `${name}.yml`, ...args], env: backend.env, listens });
    },
    run: (name, ...args) => folder.run(["-c", `${name}.yml`, ...args], backend.env),
    json: (name, ...args) => folder.json(["-c", `${name}.yml`, ...args], backend.env),
  };
}

export const enqueue = async (server, job_type, data = {}, more = {}) =>
  (await server.admin("jobs", { json: { job_type, data, ...more } })).body.job_id;

export const jobsOf = async (server, state) => (await server.admin(`jobs?state=${state}&limit=1000`)).body.jobs;

/** Waits until at least that many jobs are in a state, and gives them. */
export const jobsReach = (server, state, count) =>
  until(async () => {
    const jobs = await jobsOf(server, state);
    return jobs.length >= count && jobs;
  });
