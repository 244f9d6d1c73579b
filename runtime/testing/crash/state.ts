import { cpSync, existsSync, mkdtempSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import type { ThrowawayDatabase } from "../../data/database/postgres/throwaway.ts";
import { copySqlite } from "../storage.ts";

/** All that an app under test has stored: its database, and in one folder its store and its files. */
export class State {
  constructor(
    readonly folder: string,
    readonly database: ThrowawayDatabase,
  ) {}

  get store(): string {
    return join(this.folder, "store.sqlite");
  }

  get files(): string {
    return join(this.folder, "files");
  }

  /** Gives `work` a copy, and deletes it afterwards. */
  async withCopy<T>(work: (copy: State) => Promise<T>): Promise<T> {
    const copy = new State(mkdtempSync(join(this.folder, "state-")), await this.database.copy());
    try {
      copySqlite(this.store, copy.store);
      if (existsSync(this.files)) cpSync(this.files, copy.files, { recursive: true });
      return await work(copy);
    } finally {
      await copy.database.drop();
      await rm(copy.folder, { recursive: true, force: true });
    }
  }
}
