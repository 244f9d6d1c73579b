// During a rolling deploy, processes of two or more apps share one store. This tells each what the others declare.
//
// Where live apps declare a name differently, the newest decides. A rollback needs no rule of its own: once the newer
// app's processes are gone, the older one is the newest that is left.
//
// The view is at most one beat old, and is refreshed at once when a process starts or stops cleanly. A process that is
// killed stays in it until its report lapses.
import { digest, shortDigest } from "../../base/json/digest.ts";
import type { Role } from "../../base/roles.ts";
import { APP_KEPT_MS, type AppRecord, AppRecords } from "./app-records.ts";
import { BEAT_MS, type Processes, type Serving } from "./processes.ts";
import type { Store } from "./store.ts";

export interface LiveApp extends AppRecord {
  /** Of all its processes together. */
  readonly roles: readonly string[];
}

const TOPIC = "deployments";
const SAVE_MS = APP_KEPT_MS / 10;
/** A name that no work has needed for this long begins its wait afresh, as it may have been declared in between. */
const FORGET_MS = 60_000;

export class Deployments {
  readonly records: AppRecords;
  readonly #declares: Record<string, string> = {};
  readonly #listeners: (() => void)[] = [];
  readonly #undeclared = new Map<string, { since: number; neededAt: number }>();
  #own: (LiveApp & { readonly outline: string }) | undefined;
  #live: readonly LiveApp[] = [];
  #hasUnrecorded = false;
  #savedAt: number | undefined;
  #refreshes = 0;
  #shown = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly store: Store,
    private readonly processes: Processes,
    /** How long work waits for a name that no live process declares. */
    readonly grace: number,
  ) {
    this.records = new AppRecords(store.records);
  }

  /** The newest first. */
  get live(): readonly LiveApp[] {
    return this.#live;
  }

  get own(): LiveApp | undefined {
    return this.#own;
  }

  /** Whether a live process does not say what it declares. */
  get hasUnrecorded(): boolean {
    return this.#hasUnrecorded;
  }

  /** Each feature calls this for its names, before `join`. */
  declare(name: string, definition: unknown = null): void {
    this.#declares[name] = shortDigest(definition);
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** Before this process takes work or changes what is stored. A store that is away is told later. */
  async join(roles: readonly Role[], outline: object): Promise<void> {
    const declares = this.#declares;
    const id = digest([declares, outline]);
    if (roles.length === 0) return this.processes.join(roles, id);
    const since = await this.store.now().catch(Date.now);
    this.#own = { id, since, declares, roles, outline: JSON.stringify(outline) };
    this.#live = [this.#own];
    await this.#saveIfDue().catch(() => undefined);
    await this.processes.join(roles, id);
    const refresh = (): Promise<void> => this.refresh().catch(() => undefined);
    await this.store.bus.subscribe(TOPIC, refresh);
    this.#timer = setInterval(refresh, BEAT_MS).unref();
    await Promise.all([refresh(), this.#announce()]);
  }

  /** As this process begins to stop. */
  async withdraw(): Promise<void> {
    clearInterval(this.#timer);
    this.#listeners.length = 0;
    await this.processes.withdraw();
    await this.#announce();
  }

  async refresh(): Promise<void> {
    const number = ++this.#refreshes;
    await this.#saveIfDue();
    const others = await this.processes.others();
    const own = this.#own;
    const serving = [...others.flatMap((one) => (one?.roles.length ? one : [])), ...(own ? [servingOf(own)] : [])];
    const known = new Map([...this.#live, ...(own ? [own] : [])].map((app): [string, AppRecord] => [app.id, app]));
    const ids = [...new Set(serving.map(({ app }) => app))];
    for (const app of await this.records.read(ids.filter((id) => !known.has(id)))) known.set(app.id, app);
    if (number < this.#shown) return;
    this.#shown = number;
    const rolesOf = (id: string): string[] =>
      [...new Set(serving.flatMap(({ app, roles }) => (app === id ? roles : [])))].sort();
    const live = ids
      .flatMap((id) => known.get(id) ?? [])
      .map(({ id, since, declares }) => ({ id, since, declares, roles: rolesOf(id) }))
      .sort((a, b) => b.since - a.since || (a.id < b.id ? -1 : 1));
    this.#show(live, others.includes(undefined) || live.length < ids.length);
  }

  /** With `role`, by an app that has a process in that role. */
  isDeclared(name: string, role?: Role): boolean {
    return this.#live.some(({ declares, roles }) => name in declares && (!role || roles.includes(role)));
  }

  isOwn(name: string): boolean {
    return name in this.#declares;
  }

  /** Whether no newer app declares the name differently from this one. */
  isCurrent(name: string): boolean {
    const newest = this.#live.find(({ declares }) => name in declares);
    return !newest || newest.declares[name] === this.#declares[name];
  }

  /** For a name that this process cannot act on: whether work that needs it should go on waiting for another. */
  isAwaited(name: string): boolean {
    const isElsewhere = this.#live.some(({ id, declares }) => id !== this.#own?.id && name in declares);
    if (isElsewhere || this.#hasUnrecorded) {
      this.#undeclared.delete(name);
      return true;
    }
    const now = Date.now();
    const wait = this.#undeclared.get(name);
    const since = wait && now - wait.neededAt < FORGET_MS ? wait.since : now;
    this.#undeclared.set(name, { since, neededAt: now });
    return now - since < this.grace;
  }

  #show(live: readonly LiveApp[], hasUnrecorded: boolean): void {
    const summary = (): string => String([this.#hasUnrecorded, ...this.#live.map(({ id, roles }) => [id, roles])]);
    const before = summary();
    this.#live = live;
    this.#hasUnrecorded = hasUnrecorded;
    if (summary() === before) return;
    for (const name of this.#undeclared.keys()) if (this.isDeclared(name)) this.#undeclared.delete(name);
    for (const listener of this.#listeners) listener();
  }

  async #saveIfDue(): Promise<void> {
    const own = this.#own;
    if (!own || (this.#savedAt !== undefined && performance.now() - this.#savedAt < SAVE_MS)) return;
    const { id, since, declares, outline } = own;
    this.#own = { ...own, ...(await this.records.save({ id, since, declares }, outline)) };
    if (this.#savedAt === undefined) await this.records.saveAsLast(outline);
    this.#savedAt = performance.now();
  }

  async #announce(): Promise<void> {
    await this.store.bus.publish(TOPIC, "").catch(() => undefined);
  }
}

const servingOf = ({ id, roles }: LiveApp): Serving => ({ app: id, roles });
