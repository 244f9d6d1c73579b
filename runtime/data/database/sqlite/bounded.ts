// Reads SQLite's program for a statement, to see that it does little work for each row that it gives.
import type Sqlite from "better-sqlite3";
import { tokensOf } from "../statements.ts";

export interface Instruction {
  readonly addr: bigint;
  readonly opcode: string;
  readonly p2: bigint;
  readonly p5: bigint;
}

interface QuickOpcodes {
  readonly straight: ReadonlySet<string>;
  /** These may also jump to their second operand. */
  readonly branching: ReadonlySet<string>;
}

/** The most that the host's thread reads for one statement. */
export const MOST_ROWS = 100;
export const MOST_SIZE = 256 * 1024;
/** After a step that was slow all the same, such work goes to other threads for this many times as long. */
export const REST_FACTOR = 20;

const words = (list: string): string[] => list.split(/\s+/);

/** None of these can call a function, sort or write. Each reads a few pages at most. */
const READING: QuickOpcodes = {
  straight: new Set(
    words(`Noop Explain Transaction TableLock OpenRead ReopenIdx NullRow Variable Integer Int64 Real String String8
      Blob Null Copy SCopy Affinity RealAffinity DeferredSeek IdxRowid Rowid Column OffsetLimit`),
  ),
  branching: new Set(
    words(`DecrJumpZero IfNullRow MustBeInt SeekRowid NotExists SeekGE SeekGT SeekLE SeekLT IdxGT IdxGE IdxLT IdxLE
      Rewind Last Next Prev If IfNot IfPos IsNull NotNull Eq Ne Lt Le Gt Ge`),
  ),
};

/**
 * Each of these changes one row or one index entry at most. `Program`, which runs a trigger or a cascade, is not among
 * them. Nor is anything that could give another value when it is run again.
 */
const WRITING: QuickOpcodes = {
  straight: new Set([
    ...READING.straight,
    ...words(`OpenWrite OpenEphemeral Close FinishSeek MakeRecord NewRowid Insert IdxInsert Delete IdxDelete SoftNull
      IntCopy AddImm MemMax Add Subtract Multiply Divide Remainder BitAnd BitOr Not And Or IsTrue ZeroOrNull TypeCheck
      HaltIfNull FkCounter FkCheck`),
  ]),
  branching: new Set([...READING.branching, ...words("NoConflict Found NotFound FkIfZero Once")]),
};

/**
 * SQLite plans again with the values that are bound: it may use a partial index, or after `analyze` scan for a common
 * value. It does not look behind a plus, so the program that was judged is the one that runs.
 */
export function withHiddenValues(text: string): string {
  const marks = [...tokensOf(text, "sqlite")].filter((token) => token.text === "?");
  return marks.reduceRight((hidden, { offset }) => `${hidden.slice(0, offset)}+${hidden.slice(offset)}`, text);
}

export const programOf = (database: Sqlite.Database, text: string, parameters: number): Instruction[] =>
  database.prepare<unknown[], Instruction>(`explain ${text}`).all(Array(parameters).fill(null));

/** Where a program can go next without giving a row. Undefined for an instruction that is not known to be quick. */
function successorsOf({ addr, opcode, p2 }: Instruction, { straight, branching }: QuickOpcodes): number[] | undefined {
  const [next, target] = [Number(addr) + 1, Number(p2)];
  if (opcode === "Halt" || opcode === "ResultRow") return [];
  if (opcode === "Init" || opcode === "Goto") return [target];
  if (branching.has(opcode)) return target === 0 ? [next] : [next, target];
  return straight.has(opcode) ? [next] : undefined;
}

function givesRowInEveryLoop(program: readonly Instruction[], opcodes: QuickOpcodes): boolean {
  const successors = program.map((instruction) => successorsOf(instruction, opcodes));
  const marks = new Map<number, "entered" | "left">();
  const isLoopFree = (address: number): boolean => {
    if (marks.has(address)) return marks.get(address) === "left";
    marks.set(address, "entered");
    const isFree = successors[address]?.every(isLoopFree) ?? false;
    if (isFree) marks.set(address, "left");
    return isFree;
  };
  return program.every((_, address) => isLoopFree(address));
}

/** Whether every loop gives a row each time round. Its reader can then stop it after any number of rows. */
export const isBoundedByRows = (program: readonly Instruction[]): boolean => givesRowInEveryLoop(program, READING);

/**
 * The same for a statement that may write. One loop is let through: `autoincrement` looks for its table's counter in
 * sqlite_sequence, whose first page is `sequencePage`, and which has a row for each such table.
 */
export function isBoundedWrite(program: readonly Instruction[], sequencePage: bigint | undefined): boolean {
  const seeksCounter = ({ opcode, p2 }: Instruction): boolean => {
    if (opcode !== "Next") return false;
    const [open, ...preamble] = program.slice(Math.max(0, Number(p2) - 4), Number(p2));
    const isOnSequence = open?.opcode === "OpenRead" && open.p2 === sequencePage;
    return isOnSequence && preamble.map(({ opcode }) => opcode).join() === "String8,Null,Rewind";
  };
  const rest = program.map((instruction) =>
    seeksCounter(instruction) ? { ...instruction, opcode: "Noop" } : instruction,
  );
  return givesRowInEveryLoop(rest, WRITING);
}

const LAST_ROWID_FLAG = 0x20n;

export const setsLastRowid = (program: readonly Instruction[]): boolean =>
  program.some(({ opcode, p5 }) => opcode === "Insert" && (p5 & LAST_ROWID_FLAG) !== 0n);

/** Whether it cannot go on after its first row. */
export const givesOneRow = (program: readonly Instruction[]): boolean =>
  program.filter(({ opcode }) => opcode === "ResultRow").length === 1 &&
  !program.some(({ opcode }) => opcode === "Next" || opcode === "Prev");
