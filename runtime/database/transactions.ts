import { DatabaseError } from "../errors/errors.ts";
import type { Call } from "../sandbox/call.ts";
import type { Access, Driver, Session } from "./driver.ts";
import { Turnstile } from "./turnstile.ts";

interface Open {
  readonly call: Call;
  readonly session: Session;
  /** Savepoints form a stack, so the transactions nested in this one take turns. */
  readonly nested: Turnstile;
}

async function savepoint({ session, nested }: Open, name: string, access: Access): Promise<Session> {
  await nested.enter(access.cancellation);
  let open = true;
  const end = async (script: string): Promise<void> => {
    if (!open) return;
    open = false;
    await session.script(script).finally(() => nested.leave());
  };
  await session.script(`savepoint ${name}`).catch((error) => {
    nested.leave();
    throw error;
  });
  return {
    ...session,
    commit: () => end(`release savepoint ${name}`),
    rollback: () => end(`rollback to savepoint ${name}; release savepoint ${name}`),
  };
}

/** The transactions that handlers have open. Each belongs to one call, and ends when that does. */
export class Transactions {
  readonly #open = new Map<number, Open & { release(): void }>();
  #last = 0;

  constructor(private readonly driver: Driver) {}

  async begin(call: Call, parent: number | undefined, access: Access): Promise<number> {
    const id = ++this.#last;
    const session = await (parent === undefined
      ? this.driver.begin(access)
      : savepoint(this.#get(parent, call), `nested_${id}`, access));
    if (call.ended) {
      await session.rollback();
      throw new DatabaseError("A transaction cannot outlast its handler. Await it before returning.");
    }
    // A nested one may find that its parent has just been rolled back, and it with it.
    const release = call.onEnd(() => void this.end(id, call, "rollback").catch(() => undefined));
    this.#open.set(id, { call, session, nested: new Turnstile(), release });
    return id;
  }

  session(id: number, call: Call): Session {
    return this.#get(id, call).session;
  }

  async end(id: number, call: Call, how: "commit" | "rollback"): Promise<void> {
    const { session, release } = this.#get(id, call);
    this.#open.delete(id);
    release();
    await session[how]();
  }

  #get(id: number, call: Call): Open & { release(): void } {
    const open = this.#open.get(id);
    if (open?.call !== call) throw new DatabaseError("The transaction has ended, or belongs to another call");
    return open;
  }
}
