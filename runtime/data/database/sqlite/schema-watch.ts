import type Sqlite from "better-sqlite3";

/** With an index gone or a trigger added, a statement that was judged quick may have become slow. */
export class SchemaWatch {
  readonly #version: Sqlite.Statement;
  readonly #readSchema: Sqlite.Statement;
  #seen: unknown;

  constructor(database: Sqlite.Database) {
    this.#version = database.prepare("pragma schema_version").pluck();
    // Unlike the pragma and `explain`, a query makes SQLite read a changed schema again.
    this.#readSchema = database.prepare("select 1 from sqlite_schema limit 1");
  }

  /** Since it was last asked. */
  hasChanged(): boolean {
    const current = this.#version.get();
    if (current === this.#seen) return false;
    this.#readSchema.get();
    this.#seen = current;
    return true;
  }
}
