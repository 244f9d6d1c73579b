import type { WhenConfig } from "../config/types.generated.ts";
import { compileCondition } from "../expressions/expressions.ts";
import { isRecord } from "../sandbox/arguments.ts";
import { type Site, scopeOf, type Work } from "./work.ts";

type Test = (work: Work) => boolean;
type Place = Pick<Site, "kind" | "name" | "queue">;

const list = (names: string | string[]): string[] => [names].flat();

/** `/admin/*` also covers `/admin`. */
function pathPattern(written: string): RegExp {
  const source = written
    .replace(/(?<=.)\/$/, "")
    .replace(/[.+?^${}()|[\]\\]/g, "\\$&")
    .replace(/\*+/g, ".*")
    .replace(/:\w+/g, "[^/]+")
    .replace(/\/\.\*$/, "(?:/.*)?");
  return new RegExp(`^${source}/?$`, "s");
}

/** As the router sees it, so that spelling `/admin` as `/%61dmin` or as a whole URL does not slip past a guard. */
function routedPath(path: string): string {
  const local = path.replace(/^https?:\/\/[^/]*/i, "").replace(/#.*/s, "");
  try {
    return decodeURI(local);
  } catch {
    return local;
  }
}

const field = ({ input }: Work, name: string): string => String(isRecord(input) ? input[name] : "");

/** Whether the part of `when` that is known at start-up holds. */
export function appliesAt({ env, queue, job, method, path }: WhenConfig, site: Place, currentEnv: string): boolean {
  if (env && !list(env).includes(currentEnv)) return false;
  if (queue && !list(queue).includes(site.queue ?? "")) return false;
  if (job && !(site.kind === "job" && list(job).includes(site.name))) return false;
  return !(method || path) || site.kind === "route" || site.kind === "channel";
}

/** The part of `when` that depends on the work, if there is one. */
export function testOf(when: WhenConfig): Test | undefined {
  const tests: Test[] = [];
  if (when.method) {
    // A HEAD runs the GET's handler, so it meets the same guards.
    const methods = list(when.method).flatMap((method) =>
      /^get$/i.test(method) ? ["GET", "HEAD"] : method.toUpperCase(),
    );
    tests.push((work) => methods.includes(field(work, "method")));
  }
  if (when.path) {
    const patterns = list(when.path).map(pathPattern);
    tests.push((work) => patterns.some((pattern) => pattern.test(routedPath(field(work, "path")))));
  }
  if (when.if) {
    const condition = compileCondition(when.if);
    tests.push((work) => condition(scopeOf(work)));
  }
  return tests.length === 0 ? undefined : (work) => tests.every((test) => test(work));
}
