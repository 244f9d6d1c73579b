import { type Completion, isPlainCompletion, type Settlement } from "./job-store.ts";

/** Jobs that were claimed together, have completed, hold no key, and are kept for the same time. */
export interface CompletionGroup {
  readonly token: string;
  readonly keep: number;
  readonly members: Completion[];
}

/** Parts an exchange's settlements into groups that can be stored at once, and the rest. */
export function groupCompletions(settlements: readonly Settlement[]): {
  groups: CompletionGroup[];
  others: Settlement[];
} {
  const groups = new Map<string, CompletionGroup>();
  const others: Settlement[] = [];
  let group: CompletionGroup | undefined;
  for (const settlement of settlements) {
    if (!isPlainCompletion(settlement)) {
      others.push(settlement);
      continue;
    }
    const { token } = settlement.job;
    const { keep } = settlement.outcome;
    if (group?.token !== token || group.keep !== keep) {
      const key = `${keep} ${token}`;
      group = groups.get(key) ?? { token, keep, members: [] };
      groups.set(key, group);
    }
    group.members.push(settlement);
  }
  return { groups: [...groups.values()], others };
}
