import type { WhenConfig } from "../config/types.generated.ts";
import { compileCondition } from "../expressions/expressions.ts";
import { ANYTHING, fits, type Gap, type Wildcard } from "../routing/wildcard.ts";
import { isRecord } from "../sandbox/arguments.ts";
import { type Site, scopeOf, type Work } from "./work.ts";

type Test = (work: Work) => boolean;
type Place = Pick<Site, "kind" | "name" | "queue">;

const list = (names: string | string[]): string[] => [names].flat();

const SEGMENT: Gap = { holds: /[^/]/, mayBeEmpty: false };

/** `/admin/*` also covers `/admin`, and a slash at the end makes no difference. */
function pathPatterns(written: string): Wildcard[] {
  const path = written.replace(/(?<=.)\/$/, "");
  return [...new Set([path, path.replace(/\/\*+$/, "")])].flatMap((spelling) => {
    const parts = spelling
      .split(/(\*+|:\w+)/)
      .map((part, index) => (index % 2 === 0 ? part : part.startsWith("*") ? ANYTHING : SEGMENT));
    return [parts, [...parts, "/"]];
  });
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
    const patterns = list(when.path).flatMap(pathPatterns);
    tests.push((work) => {
      const path = routedPath(field(work, "path"));
      return patterns.some((pattern) => fits(pattern, path));
    });
  }
  if (when.if) {
    const condition = compileCondition(when.if);
    tests.push((work) => condition(scopeOf(work)));
  }
  return tests.length === 0 ? undefined : (work) => tests.every((test) => test(work));
}
