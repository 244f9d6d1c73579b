import { LineCounter } from "yaml";
import { oddSpaceIn } from "./odd-spaces.ts";

export interface SourceFile {
  /** As problems show it: relative to the app's folder. */
  readonly name: string;
  readonly text: string;
}

export interface Place {
  readonly file: SourceFile;
  readonly offset: number;
  readonly length: number;
}

export interface Problem {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** How many characters to underline. */
  readonly length: number;
  readonly message: string;
  readonly source: string;
  readonly fix: string;
}

/** A mistake of the user's that has no place in a file. It is shown without a stack trace. */
export class UserError extends Error {
  constructor(
    readonly problem: string,
    readonly fix: string,
  ) {
    super(`${problem}\n  ${fix}`);
  }
}

const lineCounters = new WeakMap<SourceFile, LineCounter>();
const SHOWN_WIDTH = 160;

function linesOf(file: SourceFile): LineCounter {
  let lines = lineCounters.get(file);
  if (!lines) {
    lines = new LineCounter();
    lines.addNewLine(0);
    for (const newline of file.text.matchAll(/\n/g)) lines.addNewLine(newline.index + 1);
    lineCounters.set(file, lines);
  }
  return lines;
}

export function startOf(file: SourceFile): Place {
  return { file, offset: 0, length: 1 };
}

export function problemAt({ file, offset, length }: Place, message: string, fix: string): Problem {
  const { line, col: column } = linesOf(file).linePos(offset);
  const end = file.text.indexOf("\n", offset);
  const source = file.text.slice(offset - column + 1, end === -1 ? undefined : end).replace(/\r$/, "");
  const odd = /(?:no-break|zero-width|typographic) space/.test(message + fix) ? undefined : oddSpaceIn(source);
  const hint = odd ? `Column ${odd.index + 1} has ${odd.name}, which may be the cause. ` : "";
  return { file: file.name, line, column, length, message, source, fix: hint + fix };
}

export function describePlace(place: Place): string {
  return `${place.file.name}:${linesOf(place.file).linePos(place.offset).line}`;
}

/** In reading order, and each once: an alias can bring one mistake to many paths. */
export function sortProblems(problems: readonly Problem[]): Problem[] {
  const unique = new Map(problems.map((p) => [`${p.file}:${p.line}:${p.column}:${p.fix}`, p]));
  return [...unique.values()].sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line || a.column - b.column);
}

export const formatWarning = (warning: Problem): string =>
  formatProblem({ ...warning, message: `warning: ${warning.message}` });

export function formatProblem({ file, line, column, length, message, source, fix }: Problem): string {
  const from = Math.max(0, column - SHOWN_WIDTH + 40);
  const shown = source.slice(from, from + SHOWN_WIDTH).replaceAll("\t", " ");
  const indent = column - 1 - from;
  const carets = "^".repeat(Math.max(1, Math.min(length, shown.length - indent)));
  const number = String(line).padStart(5);
  return [
    `${file}:${line}:${column}: ${message}`,
    `${number} | ${shown}`,
    `${" ".repeat(number.length)} | ${" ".repeat(indent)}${carets}`,
    `  ${fix}`,
  ].join("\n");
}
