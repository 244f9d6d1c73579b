import { PostgresServer } from "../support/postgres.ts";
import { isAlive, Project } from "../support/project.ts";
import { RedisServer } from "../support/redis.ts";

export const PRODUCTION = { APP_ENV: "production", APP_SECRET: "0123456789abcdef".repeat(4), ADMIN_TOKEN: "token" };

/** One run of one drill. It owns what the drill starts, and keeps its figures even if the drill then fails. */
export class Drill {
  figures = {};
  notes = [];
  #cleanUps = [];

  constructor(isFull) {
    this.isFull = isFull;
  }

  /** The first in a short run, and the second in `npm run drills`. */
  sized(short, full) {
    return this.isFull ? full : short;
  }

  own(thing, end) {
    this.#cleanUps.push(() => end(thing));
    return thing;
  }

  async redis(settings = [], args = []) {
    return this.own(await RedisServer.start(() => settings, args), (redis) => redis.remove());
  }

  async postgres() {
    const server = this.own(await PostgresServer.start(), (made) => made.remove());
    return Object.assign(server, { url: await server.createDatabase() });
  }

  /** The variables that put an app on a store. REDIS_URL is store.url's, whichever store that names. */
  async store(kind) {
    return kind === "embedded" ? {} : { REDIS_URL: (await this[kind]()).url };
  }

  /** Gives the way to start the app, which may be used again after a stop. */
  app(files, env = {}) {
    const project = this.own(new Project(files), (made) => made.remove());
    const start = () => project.start({ env: { ...PRODUCTION, ...env } });
    return Object.assign(start, { run: (...args) => project.run(args, { ...PRODUCTION, ...env }) });
  }

  async cleanUp() {
    while (this.#cleanUps.length > 0) await this.#cleanUps.pop()();
  }
}

/** A process that is paused cannot notice that its supervisor has gone, so it is let go on whatever happens. */
export async function whilePaused(pid, work) {
  // After a long pause, the supervisor has replaced it.
  const resume = () => isAlive(pid) && process.kill(pid, "SIGCONT");
  process.kill(pid, "SIGSTOP");
  process.once("exit", resume);
  try {
    return await work();
  } finally {
    process.off("exit", resume);
    resume();
  }
}
