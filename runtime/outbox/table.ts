import { randomUUID } from "node:crypto";
import { type Driver, type Session, statement } from "../data/database/driver.ts";
import type { Deferred } from "../data/database/scope.ts";
import { batched } from "../data/store/batcher.ts";

export const DEFINITION =
  "create table if not exists _outbox (id text primary key, kind text not null, effect text not null)";
const PAGE = 500;
const ACCESS = { readOnly: false };

let lastTime = 0;

/** Ids sort in the order in which a process made them. */
function nextId(): string {
  lastTime = Math.max(lastTime + 1, Date.now() * 1000);
  return `${lastTime}-${randomUUID()}`;
}

/** The effects that have been committed and not yet delivered, in the user's own database. Made on first use. */
export class OutboxTable {
  readonly remove: (id: string) => Promise<unknown>;
  #exists = false;

  constructor(private readonly driver: Driver) {
    this.remove = batched(async (ids) => {
      const parts = ["delete from _outbox where id in (", ...ids.slice(1).map(() => ", "), ")"];
      await driver.execute({ parts, values: ids, wants: "nothing" }, ACCESS);
      return ids;
    });
  }

  async exists(): Promise<boolean> {
    this.#exists ||= await this.driver.hasTable("_outbox");
    return this.#exists;
  }

  async insert(session: Session, kind: string, json: string): Promise<Deferred> {
    const id = nextId();
    if (!this.#exists) await session.ensureTable(DEFINITION);
    await session.execute(statement("nothing")`insert into _outbox values (${id}, ${kind}, ${json})`);
    return { id, kind, json };
  }

  /** Oldest first. Effects are read one by one, as a page of them could be too large. */
  async *rows(): AsyncGenerator<Required<Deferred>> {
    let after = "";
    let isFull = true;
    while (isFull) {
      const page = statement("all")`select id from _outbox where id > ${after} order by id limit ${PAGE}`;
      const { rows } = await this.driver.execute(page, ACCESS);
      isFull = rows.length === PAGE;
      for (const [id] of rows) {
        after = String(id);
        const one = statement("first")`select kind, effect from _outbox where id = ${after}`;
        const [row] = (await this.driver.execute(one, ACCESS)).rows;
        if (row) yield { id: after, kind: String(row[0]), json: String(row[1]) };
      }
    }
  }
}
