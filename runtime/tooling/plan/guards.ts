// Routes, channels and folders that more people can reach than before.
import { isDeepStrictEqual } from "node:util";
import type { AuthConfig, MiddlewareConfig } from "../../base/config/types.generated.ts";
import type { OutlinedConfig } from "../../outline.ts";
import { declarationOf, isGuard } from "../../pipeline/middleware/names.ts";
import { rolesOf } from "../../pipeline/middleware/roles.ts";
import { usesOf } from "../../pipeline/middleware/uses.ts";
import type { Note } from "./report.ts";
import { routePairs, successorOf } from "./route-pairs.ts";

interface Guard {
  readonly name: string;
  /** Its built-in type, or its handler. A guard that is renamed keeps this. */
  readonly kind: string;
  readonly declared: MiddlewareConfig;
}

const FIX = "If that is not meant, put it back in use.";
const METHODS = ["jwt", "apiKey", "basic"] as const;

/** By the subject that a change to it is reported under. */
function guardsOf(config: OutlinedConfig): Map<string, Guard[]> {
  const guardOf = (name: string): Guard | [] => {
    const declared = declarationOf(name, config);
    const kind = "type" in declared ? declared.type : declared.handler;
    return isGuard(declared) || kind === "csrf" || kind === "rateLimit" ? { name, kind, declared } : [];
  };
  const uses = usesOf(config).filter(({ kind }) => kind === "route" || kind === "channel");
  const prefixes: Record<string, string> = { static: "static ", channels: "channel " };
  return new Map(uses.map(({ name, at, chain }) => [(prefixes[String(at[0])] ?? "") + name, chain.flatMap(guardOf)]));
}

const authsIn = (guards: readonly Guard[]): AuthConfig[] =>
  guards.flatMap(({ declared }) => ("type" in declared && declared.type === "auth" ? [declared] : []));

/** Whether a guard with the condition `now` applies wherever one with `old` did. */
function appliesAsOften({ when: old = {} }: MiddlewareConfig, { when: now = {} }: MiddlewareConfig): boolean {
  return Object.entries(now).every(([key, values]) => {
    const former = old[key as keyof typeof old];
    return former !== undefined && [former].flat().every((value) => [values].flat().includes(value));
  });
}

function compareAuth(subject: string, before: AuthConfig[], after: AuthConfig[], note: Note): void {
  if (before.length === 0 || after.length === 0) return;
  const roles = after.flatMap(rolesOf);
  for (const role of before.flatMap(rolesOf).filter((one) => !roles.includes(one)))
    note("check", subject, `It no longer requires the role "${role}".`, "If that is not meant, put it back in roles.");
  // Every guard must pass, so a method counts only if all take it.
  for (const method of METHODS.filter((one) => after.every((auth) => auth[one]) && !before.some((auth) => auth[one])))
    note(
      "check",
      subject,
      `It now also lets in callers by ${method}.`,
      "See that those who have such credentials may use it.",
    );
  for (const claim of ["issuer", "audience"] as const) {
    if (
      before.some(({ jwt }) => jwt?.[claim]) &&
      after.some(({ jwt }) => jwt) &&
      !after.some(({ jwt }) => jwt?.[claim])
    )
      note("check", subject, `It no longer checks a token's ${claim}.`, `If that is not meant, put jwt.${claim} back.`);
  }
}

function compare(subject: string, before: Guard[], after: Guard[], note: Note): void {
  for (const old of before) {
    const isOwn = !("type" in old.declared);
    const heirs = after.filter(
      ({ kind, name, declared }) => kind === old.kind || (isOwn && name === old.name && !("type" in declared)),
    );
    if (heirs.length === 0) {
      const what = isOwn ? `the middleware "${old.name}", which may be a guard` : `the guard "${old.name}"`;
      note("check", subject, `It has lost ${what}.`, FIX);
    } else if (!heirs.some(({ declared }) => appliesAsOften(old.declared, declared))) {
      note(
        "check",
        subject,
        `Its guard "${heirs[0]?.name}" has a narrower when, so it may be passed over.`,
        "See that it still applies.",
      );
    }
  }
  if (!isDeepStrictEqual(before, after)) compareAuth(subject, authsIn(before), authsIn(after), note);
}

export function compareGuards(before: OutlinedConfig, after: OutlinedConfig, note: Note): void {
  const olds = guardsOf(before);
  const news = guardsOf(after);
  const pairs = [
    ...routePairs(before, after).map((pair) => [pair.before.key, pair.after?.key]),
    ...Object.keys(before.channels).map((name) => [
      `channel ${name}`,
      `channel ${successorOf(name, before, after)?.[0]}`,
    ]),
    ...Object.entries(before.static).flatMap(([prefix, { path }]) =>
      // A folder is as open as the most open place that it is served at.
      Object.entries(after.static)
        .filter(([other, folder]) => other === prefix || (folder.path === path && !Object.hasOwn(before.static, other)))
        .map(([other]) => [`static ${prefix}`, `static ${other}`]),
    ),
  ];
  for (const [old = "", now = ""] of pairs) {
    const guards = news.get(now);
    if (guards) compare(now, olds.get(old) ?? [], guards, note);
  }
}
