import type { Item } from "../../data/store/transfer.ts";
import { plural } from "../../feature-kit/output.ts";

/** Starts under a throttle and holds on a queue are left out, as each store groups them in its own way. */
const NOUNS = { job: "job", record: "record", value: "value", log: "log", queue: "queue" } as const;

type Counted = keyof typeof NOUNS;
const KINDS = Object.keys(NOUNS) as Counted[];

/** Counts items by their kind. Some may expire while they are copied, so it keeps when each does. */
export class Tally {
  readonly #expiries: Record<Counted, number[]> = { job: [], record: [], value: [], log: [], queue: [] };

  add({ kind, expires = Infinity }: Item): void {
    if (kind in NOUNS) this.#expiries[kind as Counted].push(expires);
  }

  /** Says how `copy`, which was counted by the time `at`, differs. */
  differences(copy: Tally, at: number): string[] {
    return KINDS.flatMap((kind) => {
      const [expiries, found] = [this.#expiries[kind], copy.#expiries[kind].length];
      const least = expiries.reduce((count, expires) => count + Number(expires > at), 0);
      const isRight = found >= least && found <= expiries.length;
      return isRight ? [] : [`${plural(found, NOUNS[kind])} where there should be ${expiries.length}`];
    });
  }

  toString(): string {
    const counts = KINDS.map((kind) => plural(this.#expiries[kind].length, NOUNS[kind]));
    return new Intl.ListFormat("en-GB").format(counts);
  }
}
