// Redis answers a write before its replicas have it, and a master that Sentinel has replaced goes on taking writes for
// a while. A failover loses both. So a write counts as done only once every replica that could be promoted has it: the
// one that has been promoted never will.
import type { Logger } from "pino";
import type { Store } from "../store.ts";
import { type Client, createClient, firstContact, type RedisSettings } from "./client.ts";
import type { Connection } from "./connection.ts";

/** WAIT holds up the connection's other commands, so it is asked for in slices. */
const SLICE_MS = 50;
/** Sentinel takes about a second to see that its promotion has worked. */
const CONFIRM_TIMEOUT_MS = 5000;
const MOVED = "the master changed before its replicas had confirmed the write";

type Role = [role: string, offset: number, replicas: [host: string, port: string, offset: string][]];

/** What is known of the master at the end of one socket. */
interface Master {
  /** The most replicas that have kept up with it, since it was last decided to go on with fewer. */
  expected: number;
  /** Its offset at that time. A replica counts once it has passed this. */
  mark: number;
}

const socketOf = (client: Client): object => ("stream" in client ? client.stream : client);
const addressOf = (client: Client): string =>
  "stream" in client ? `${client.stream.remoteAddress}:${client.stream.remotePort}` : "";

class Replicas {
  readonly #masters = new WeakMap<object, Master>();
  /** One round is under way at a time, and later writes share the next, or their WAITs would fill the connection. */
  #last: Promise<unknown> = Promise.resolve();
  #next: { socket: object; round: Promise<void> } | undefined;
  #isForbidden = false;

  constructor(
    private readonly connection: Connection,
    private readonly settings: RedisSettings,
    private readonly log: Logger,
  ) {}

  /** Makes `write` resolve only when a failover can no longer undo it. */
  confirmed<Args extends unknown[], Result>(
    write: (...args: Args) => Promise<Result>,
  ): (...args: Args) => Promise<Result> {
    return async (...args) => {
      const result = await write(...args);
      if (!this.#isForbidden) await this.connection.send((client) => this.#joinNextRound(client));
      return result;
    };
  }

  #joinNextRound(client: Client): Promise<void> {
    const socket = socketOf(client);
    if (this.#next?.socket === socket) return this.#next.round;
    const round = this.#last.then(() => {
      if (this.#next?.round === round) this.#next = undefined;
      return this.#confirm(client, socket).catch((error) => this.#unlessForbidden(error));
    });
    this.#last = round.catch(() => undefined);
    this.#next = { socket, round };
    return round;
  }

  async #confirm(client: Client, socket: object): Promise<void> {
    const master = this.#masters.get(socket) ?? { expected: 0, mark: 0 };
    this.#masters.set(socket, master);
    for (const deadline = performance.now() + CONFIRM_TIMEOUT_MS; ; ) {
      const [[role, offset, replicas], confirming] = await Promise.all([
        client.role() as Promise<Role>,
        client.wait(master.expected, SLICE_MS),
      ]);
      // WAIT speaks only for the writes of its own socket.
      if (socketOf(client) !== socket || role !== "master") throw new Error(MOVED);
      const keepingUp = replicas.filter(([, , reached]) => Number(reached) > master.mark).length;
      master.expected = Math.max(master.expected, keepingUp);
      if (confirming >= master.expected) return;
      if (performance.now() < deadline) continue;
      if (await this.#isReplaced(client)) {
        client.disconnect(true);
        throw new Error(MOVED);
      }
      this.log.warn(
        `only ${confirming} of ${master.expected} Redis replicas confirm writes; going on without the rest`,
      );
      Object.assign(master, { expected: confirming, mark: offset });
      return;
    }
  }

  /** Sentinel announces a new master only when every replica follows it, but names it before that if asked. */
  async #isReplaced(client: Client): Promise<boolean> {
    const address = addressOf(client);
    const fresh = createClient(this.settings).on("error", () => undefined);
    const isReplaced = !(await firstContact(fresh)) && addressOf(fresh) !== address;
    fresh.disconnect();
    return isReplaced;
  }

  #unlessForbidden(error: Error): void {
    // No longer a ReplyError, so that the caller hears of an outage: a master that has become a replica refuses WAIT.
    if (!/^(?:NOPERM|ERR unknown command)/.test(error.message)) throw new Error(error.message);
    this.#isForbidden = true;
    this.log.warn("Redis forbids WAIT or ROLE, so a failover can lose the last writes. Allow both to this user.");
  }
}

/** Covers the writes that callers take as a promise. To lose a claim or a settlement only makes a job run again. */
export function withConfirmedWrites(store: Store, connection: Connection, settings: RedisSettings, log: Logger): Store {
  const replicas = new Replicas(connection, settings, log);
  const { values, records, jobs } = store;
  return {
    ...store,
    values: {
      ...values,
      set: replicas.confirmed(values.set),
      delete: replicas.confirmed(values.delete),
      increment: replicas.confirmed(values.increment),
    },
    records: { ...records, commit: replicas.confirmed(records.commit) },
    jobs: {
      ...jobs,
      add: replicas.confirmed(jobs.add),
      act: replicas.confirmed(jobs.act),
      reschedule: replicas.confirmed(jobs.reschedule),
      pause: replicas.confirmed(jobs.pause),
    },
  };
}
