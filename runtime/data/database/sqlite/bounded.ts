// Reads SQLite's program for a query, to see that it does little work for each row that it gives.

export interface Instruction {
  readonly addr: bigint;
  readonly opcode: string;
  readonly p2: bigint;
}

const words = (list: string): Set<string> => new Set(list.split(/\s+/));

/** None of these can call a function, sort or write. Each reads a few pages at most. */
const STRAIGHT = words(`Noop Explain Transaction TableLock OpenRead ReopenIdx NullRow Variable Integer Int64 Real String
  String8 Blob Null Copy SCopy Affinity RealAffinity DeferredSeek IdxRowid Rowid Column OffsetLimit`);
/** Nor can these, which may also jump to their second operand. */
const BRANCHING =
  words(`DecrJumpZero IfNullRow MustBeInt SeekRowid NotExists SeekGE SeekGT SeekLE SeekLT IdxGT IdxGE IdxLT
  IdxLE Rewind Last Next Prev If IfNot IfPos IsNull NotNull Eq Ne Lt Le Gt Ge`);

/** Where a program can go next without giving a row. Undefined for an instruction that is not known to be quick. */
function successorsOf({ addr, opcode, p2 }: Instruction): number[] | undefined {
  const [next, target] = [Number(addr) + 1, Number(p2)];
  if (opcode === "Halt" || opcode === "ResultRow") return [];
  if (opcode === "Init" || opcode === "Goto") return [target];
  if (BRANCHING.has(opcode)) return target === 0 ? [next] : [next, target];
  return STRAIGHT.has(opcode) ? [next] : undefined;
}

/** Whether every loop gives a row each time round. Its reader can then stop it after any number of rows. */
export function isBoundedByRows(program: readonly Instruction[]): boolean {
  const successors = program.map(successorsOf);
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

/** Whether it cannot go on after its first row. */
export const givesOneRow = (program: readonly Instruction[]): boolean =>
  program.filter(({ opcode }) => opcode === "ResultRow").length === 1 &&
  !program.some(({ opcode }) => opcode === "Next" || opcode === "Prev");
