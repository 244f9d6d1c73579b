import type { Logger } from "pino";
import { UserError } from "../../base/config/problem.ts";
import { ServiceUnavailable } from "../../base/errors/errors.ts";
import type { Store } from "./store.ts";

/** A value that is there from the start of a copy or a restore to its end. */
export const UNFINISHED_COPY = "unfinished-copy";

const PROBLEM = "the store holds only part of a copy or a restore";
const FIX = "Run `runtime store copy` or `runtime restore --force` again, and let it finish.";

const isWhole = async (store: Store): Promise<boolean> => (await store.values.get(UNFINISHED_COPY)) === undefined;

/** An app starts while its store is away. Each use of the store then waits for the check, until one has passed. */
function checkedOnFirstUse(store: Store, log: Logger): Store {
  let hasPassed = false;
  let hasLogged = false;
  let checking: Promise<void> | undefined;
  const check = async (): Promise<void> => {
    hasPassed = await isWhole(store).finally(() => {
      checking = undefined;
    });
    if (hasPassed) return;
    if (!hasLogged) log.error(`${PROBLEM}. Stop the app. ${FIX}`);
    hasLogged = true;
    throw new ServiceUnavailable(`The store is unavailable: ${PROBLEM}`, { code: "store_unavailable" });
  };
  const afterCheck = (use: () => unknown): unknown => {
    if (hasPassed) return use();
    checking ??= check();
    return checking.then(use);
  };
  const guarded = <Part extends object>(part: Part): Part =>
    new Proxy(part, {
      get(target, name) {
        const member: unknown = Reflect.get(target, name);
        if (typeof member !== "function") return member;
        return (...args: unknown[]) => afterCheck(() => member.apply(target, args));
      },
    });
  const { values, logs, records, jobs } = store;
  const { probe, tidy } = guarded(store);
  return {
    ...store,
    values: guarded(values),
    logs: guarded(logs),
    records: guarded(records),
    jobs: guarded(jobs),
    probe,
    tidy,
  };
}

/** Refuses a store that a copy or a restore has filled only in part. */
export async function onlyIfWhole(store: Store, log: Logger): Promise<Store> {
  const answer = await isWhole(store).catch(() => undefined);
  if (answer === undefined) return checkedOnFirstUse(store, log);
  if (answer) return store;
  await store.close();
  throw new UserError(PROBLEM, FIX);
}
