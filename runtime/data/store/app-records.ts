// What the store knows of the apps that its processes run. An app is one version of app.yml, named by its digest.
import type { Records } from "./store.ts";

export interface AppRecord {
  readonly id: string;
  /** When its first process started. The later of two apps is the newer, even if a process of the other restarts. */
  readonly since: number;
  /** A digest for each name that stored work can need, such as `job:sendReceipt`. */
  readonly declares: Readonly<Record<string, string>>;
}

/** A record outlasts its app's last process by this, so that an app which is restarted keeps its age. */
export const APP_KEPT_MS = 600_000;

const COLLECTION = "app";
/** Holds the outline of the app that started last, for `runtime plan` while nothing runs. */
const LAST = "last";

export class AppRecords {
  constructor(private readonly records: Records) {}

  /** Gives the record as it is stored, with the `since` that it had. */
  async save(app: AppRecord, outline: string): Promise<AppRecord> {
    for (;;) {
      const [held] = await this.records.read([{ collection: COLLECTION, id: app.id, fields: ["app"] }]);
      const stored = held?.fields.app;
      const set = stored ? undefined : { app: JSON.stringify(app), outline };
      const change = { collection: COLLECTION, id: app.id, version: held?.version ?? 0, set, keep: APP_KEPT_MS };
      const [result] = await this.records.commit([change]);
      if (result === "done" || stored) return stored ? JSON.parse(stored) : app;
    }
  }

  async saveAsLast(outline: string): Promise<void> {
    const [held] = await this.records.read([{ collection: COLLECTION, id: LAST, fields: [] }]);
    await this.records.commit([{ collection: COLLECTION, id: LAST, version: held?.version ?? 0, set: { outline } }]);
  }

  async read(ids: readonly string[]): Promise<AppRecord[]> {
    return (await this.#field("app", ids)).map((text) => JSON.parse(text));
  }

  /** As JSON. With no ids, that of the app that started last. */
  outlines(ids: readonly string[]): Promise<string[]> {
    return this.#field("outline", ids.length > 0 ? ids : [LAST]);
  }

  async #field(name: string, ids: readonly string[]): Promise<string[]> {
    const records = await this.records.read(ids.map((id) => ({ collection: COLLECTION, id, fields: [name] })));
    return records.flatMap(({ fields }) => fields[name] ?? []);
  }
}
