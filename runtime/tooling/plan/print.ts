import { styleText } from "node:util";
import { AREAS, type Change, type Level, type Report } from "./report.ts";

const MARKS = { breaks: ["-", "red"], check: ["~", "yellow"], info: ["+", "green"] } as const;

/** Stored names and inputs come from users. */
const plain = (text: string): string => text.replace(/\p{Cc}+/gu, " ");

function linesOf({ level, subject, message, fix }: Change): string[] {
  const [mark, color] = MARKS[level];
  const head = `${mark} ${level.padEnd(6)}`;
  const hasColors = process.stdout.isTTY && process.stdout.hasColors();
  const details = [message, fix].filter(Boolean).map((line) => `${" ".repeat(head.length + 3)}${plain(line)}`);
  return [`  ${hasColors ? styleText(color, head) : head} ${plain(subject)}`, ...details];
}

export function planText(report: Report, against: string): string {
  const { changes, unchecked } = report;
  const count = (wanted: Level): number => changes.filter(({ level }) => level === wanted).length;
  const areas = AREAS.flatMap((area) => {
    const own = changes.filter((change) => change.area === area);
    return own.length > 0 ? [area, ...own.flatMap(linesOf)].join("\n") : [];
  });
  const notes =
    unchecked.size > 0 ? [["Not checked", ...[...unchecked].map((note) => `  ${plain(note)}`)].join("\n")] : [];
  const total =
    changes.length === 0
      ? "Plan: found nothing that breaks or needs a look."
      : `Plan: ${count("breaks")} breaking, ${count("check")} to check, ${count("info")} to know.`;
  return [`Compared with ${against}.`, ...areas, ...notes, total].join("\n\n");
}

export function planJson(report: Report): object {
  const changes = report.changes.map(({ level, subject, message, fix, count }) => ({
    level,
    subject,
    message: `${message} ${fix}`.trim(),
    count,
  }));
  return { safe: report.isSafe, changes, unchecked: [...report.unchecked] };
}
