import type { WithoutOverlappingConfig } from "../../config/types.generated.ts";
import { milliseconds } from "../../config/units.ts";
import { Released } from "../../errors/stopped.ts";
import { compileKey } from "../../expressions/expressions.ts";
import { tryLock } from "../../store/lock.ts";
import { type BuiltIn, scopeOf } from "../work.ts";

export const withoutOverlapping: BuiltIn<WithoutOverlappingConfig> = (options, { name, site, values }) => {
  const { key, shared = false, releaseAfter = "1s", expiresAfter } = options;
  const keyOf = compileKey(key ?? name);
  const longest = expiresAfter === undefined ? undefined : milliseconds(expiresAfter);
  return async (work, next) => {
    const unlock = await tryLock(values, `overlap:${shared ? "" : site.name}:${keyOf(scopeOf(work))}`, longest);
    if (!unlock) throw new Released(milliseconds(releaseAfter));
    try {
      return await next(work);
    } finally {
      await unlock();
    }
  };
};
