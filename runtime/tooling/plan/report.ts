export const LEVELS = ["breaks", "check", "info"] as const;
export type Level = (typeof LEVELS)[number];

export const AREAS = ["Stored work", "Clients", "Safety", "Migrations"] as const;
export type Area = (typeof AREAS)[number];

export interface Change {
  readonly area: Area;
  readonly level: Level;
  /** Such as `job sendReceipt` or `GET /users`. */
  readonly subject: string;
  readonly message: string;
  /** The way out. */
  readonly fix: string;
  /** Of the stored jobs, runs or schedules that it concerns. */
  readonly count: number | null;
}

/** Notes one change in an area. */
export type Note = (level: Level, subject: string, message: string, fix?: string) => void;

/** Counts one stored thing. Those with the same subject and `kind` make one change, worded for the first. */
export type Tally = (
  level: Level,
  subject: string,
  kind: string,
  word: (count: number) => string,
  fix?: string,
) => void;

/** What a plan has found. Its size depends on the app, and not on how much is stored. */
export class Report {
  readonly #changes = new Map<string, Change>();
  readonly #tallies = new Map<
    string,
    Omit<Change, "message" | "count"> & { word(count: number): string; count: number }
  >();
  readonly unchecked = new Set<string>();

  noteIn(area: Area): Note {
    return (level, subject, message, fix = "") =>
      this.#changes.set(`${subject}\0${message}`, { area, level, subject, message, fix, count: null });
  }

  readonly tally: Tally = (level, subject, kind, word, fix = "") => {
    const key = `${subject}\0${kind}`;
    const tally = this.#tallies.get(key);
    if (tally) tally.count++;
    else this.#tallies.set(key, { area: "Stored work", level, subject, word, fix, count: 1 });
  };

  /** By area, and the worst first. */
  get changes(): Change[] {
    const counted = [...this.#tallies.values()].map(({ word, ...change }) => ({
      ...change,
      message: word(change.count),
    }));
    const rankOf = ({ area, level }: Change): number => AREAS.indexOf(area) * LEVELS.length + LEVELS.indexOf(level);
    return [...counted, ...this.#changes.values()].sort((a, b) => rankOf(a) - rankOf(b));
  }

  get isSafe(): boolean {
    return this.changes.every(({ level }) => level !== "breaks");
  }
}
