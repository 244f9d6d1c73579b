// What the world has seen of a job, and how two such accounts differ.

/** One row, value, file, request, mail, job, run or broadcast. */
export interface Fact {
  /** As in "POST /charges". */
  readonly subject: string;
  /** What stands for the subject if that differs from run to run, as with a file whose name is random. */
  readonly family: string;
  /** As in "sent". */
  readonly verb: string;
  readonly data: unknown;
}

/** What is stored, each under a name that it keeps when it changes. */
export type Entries = Map<string, Fact>;

export interface Differences {
  readonly repeated: string[];
  readonly missing: string[];
}

type Fields = Map<string, string>;

export const textOf = (data: unknown): string =>
  JSON.stringify(data, (_, value) => (typeof value === "bigint" ? Number(value) : value)) ?? "null";

export function changesBetween(before: Entries, after: Entries): Fact[] {
  const changed = [...after].filter(
    ([name, { data }]) => !before.has(name) || textOf(before.get(name)?.data) !== textOf(data),
  );
  const deleted = [...before].filter(([name]) => !after.has(name));
  return [...changed.map(([, fact]) => fact), ...deleted.map(([, fact]) => ({ ...fact, verb: "deleted" }))];
}

/** JSON in a text is opened too, so that a timestamp in it does not hide the rest. */
function fieldsOf(data: unknown, path = "", fields: Fields = new Map()): Fields {
  let value = data;
  try {
    if (typeof data === "string" && /^[[{]/.test(data)) value = JSON.parse(data);
  } catch {
    // It is only text.
  }
  if (typeof value !== "object" || value === null || value instanceof Uint8Array)
    return fields.set(path, textOf(value));
  for (const [key, child] of Object.entries(value)) fieldsOf(child, path ? `${path}.${key}` : key, fields);
  return fields;
}

const titleOf = ({ subject, verb }: Fact): string => `${subject} was ${verb}`;
const shortened = (text = "absent"): string => (text.length > 60 ? `${text.slice(0, 60)}…` : text);

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item]);
  return groups;
}

/** What an undisturbed run does. Two of them show which fields differ anyway, such as times and random ids. */
export class Expectation {
  readonly #steady: ReadonlySet<string>;
  readonly #varying = new Map<string, Set<string>>();
  readonly #expected: ReadonlyMap<string, Fact[]>;

  constructor(first: readonly Fact[], second: readonly Fact[]) {
    const titles = new Set(first.map(titleOf));
    this.#steady = new Set(second.map(titleOf).filter((title) => titles.has(title)));
    this.#expected = this.#group(second);
    const others = this.#group(first);
    for (const [group, facts] of this.#expected) {
      const runs = [facts, others.get(group) ?? []].map((some) => some.map(({ data }) => fieldsOf(data)));
      const paths = new Set(runs.flat().flatMap((fields) => [...fields.keys()]));
      const varies = (path: string): boolean =>
        new Set(runs.map((run) => String(run.map((fields) => fields.get(path)).sort()))).size > 1;
      this.#varying.set(group, new Set([...paths].filter(varies)));
    }
  }

  /** `atCut` is what had happened when the job was cut off. What is still so at the end, the retry has left undone. */
  compare(actual: readonly Fact[], atCut: readonly Fact[]): Differences {
    const differences: Differences = { repeated: [], missing: [] };
    const groups = this.#group(actual);
    const early = this.#group(atCut);
    for (const group of new Set([...this.#expected.keys(), ...groups.keys()])) {
      const wanted = this.#expected.get(group) ?? [];
      const found = groups.get(group) ?? [];
      const { subject, verb } = (found[0] ?? wanted[0]) as Fact;
      const often = `${subject} was ${verb} ${found.length} times, and not ${wanted.length}`;
      if (found.length > wanted.length)
        differences.repeated.push(found.length === 2 && wanted.length === 1 ? `${subject} was ${verb} twice` : often);
      else if (found.length < wanted.length)
        differences.missing.push(found.length === 0 ? `${subject} was never ${verb}` : often);
      else this.#compareFields(group, wanted, found, early.get(group) ?? [], differences);
    }
    return differences;
  }

  #compareFields(
    group: string,
    wanted: Fact[],
    found: Fact[],
    early: Fact[],
    { repeated, missing }: Differences,
  ): void {
    const [due, seen, before] = [wanted, found, early].map((facts) =>
      facts.map((fact) => this.#steadyFields(group, fact)),
    ) as [Fields[], Fields[], Fields[]];
    const keyOf = (fields: Fields): string => String([...fields].sort());
    const unmatched = groupBy(due, keyOf);
    const odd = seen.filter((fields) => !unmatched.get(keyOf(fields))?.pop());
    const [one] = odd;
    if (!one) return;
    const pathsApart = (other: Fields): string[] =>
      [...new Set([...one.keys(), ...other.keys()])].filter((path) => one.get(path) !== other.get(path));
    const [other = new Map()] = [...unmatched.values()]
      .flat()
      .sort((a, b) => pathsApart(a).length - pathsApart(b).length);
    const details = pathsApart(other)
      .slice(0, 3)
      .map((path) => `${path || "the value"} ${shortened(one.get(path))}, and not ${shortened(other.get(path))}`);
    const isLeftOver = before.some((fields) => keyOf(fields) === keyOf(one));
    const { subject } = found[seen.indexOf(one)] as Fact;
    (isLeftOver ? missing : repeated).push(
      `${subject} ${isLeftOver ? "was left" : "ended up"} with ${details.join("; ")}`,
    );
  }

  #steadyFields(group: string, { data }: Fact): Fields {
    const varying = this.#varying.get(group);
    return new Map(
      [...fieldsOf(data)].map(([path, text]) => [path, varying?.has(path) && text !== "null" ? "a value" : text]),
    );
  }

  #group(facts: readonly Fact[]): Map<string, Fact[]> {
    return groupBy(facts, (fact) =>
      this.#steady.has(titleOf(fact)) ? titleOf(fact) : `some ${fact.family} ${fact.verb}`,
    );
  }
}
