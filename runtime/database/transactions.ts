import { DatabaseError } from "../errors/errors.ts";
import type { Call } from "../sandbox/call.ts";
import type { Access, Driver } from "./driver.ts";
import { Scope } from "./scope.ts";

/** The transactions that handlers have open. Each belongs to one call, and ends when that does. */
export class Transactions {
  readonly #open = new Map<number, { call: Call; scope: Scope }>();
  #last = 0;

  constructor(private readonly driver: Driver) {}

  async begin(call: Call, parent: Scope | undefined, access: Access): Promise<number> {
    const scope = parent ? await parent.nest() : new Scope(await this.driver.begin(access));
    if (call.ended) {
      await scope.rollback();
      throw new DatabaseError("A transaction cannot outlast its handler. Await it before returning.");
    }
    const id = ++this.#last;
    const release = call.onEnd(() => void scope.rollback().catch(() => undefined));
    scope.onEnd = () => {
      this.#open.delete(id);
      release();
    };
    this.#open.set(id, { call, scope });
    return id;
  }

  /** Code in the callback of a savepoint, `running`, acts in that one even through an outer `tx`. */
  find(call: Call, id: number, running = id): Scope {
    const open = this.#open.get(id);
    if (open?.call !== call) throw new DatabaseError("The transaction has ended, or belongs to another call");
    const inner = this.#open.get(running)?.scope;
    return inner?.isWithin(open.scope) ? inner : open.scope;
  }
}
