// Handler modules that import one package each have its code in their bundles. It is parsed for only the first.
import type { AnyNode } from "acorn";
import { LRUCache } from "lru-cache";
import { childrenOf, type Insertion, instrument, treeOf } from "./instrument.ts";

/** The bundler puts a blank line and the file's name before the statements of each file. */
const SECTION_START = /\n\n(?=\/\/ \S|return \{)|\n(?=return \{)/g;
const OF_A_PACKAGE = /^\n\n\/\/ (?:[^\n]*\/)?node_modules\//;
const [OPENING, CLOSING] = ["defineModule(async () => {;", "\n;});"];
/** Takes the place of a section. The second is a statement by itself, whatever came before. */
const GAP = ";;";

const known = new LRUCache<string, Insertion[]>({ maxSize: 32 * 2 ** 20, sizeCalculation: (_, text) => text.length });

function insertionsIn(section: string): Insertion[] {
  let insertions = known.get(section);
  if (!insertions) {
    // The first and the last are the wrapper's own.
    const inner = instrument(OPENING + section + CLOSING).slice(1, -1);
    insertions = inner.map(({ at, text }) => ({ at: at - OPENING.length, text }));
    known.set(section, insertions);
  }
  return insertions;
}

/** Where the statements of the bundle's own function start. */
function statementStarts(node: AnyNode): number[] {
  return node.type === "BlockStatement"
    ? node.body.map(({ start }) => start)
    : childrenOf(node).flatMap(statementStarts);
}

function bySections(code: string): Insertion[] {
  const starts = [0, ...Array.from(code.matchAll(SECTION_START), ({ index }) => index)];
  const sections = starts.map((start, index) => ({ start, text: code.slice(start, starts[index + 1]) }));
  // The last has the end of the bundle's own function.
  const shared = new Set(sections.slice(0, -1).filter(({ text }) => OF_A_PACKAGE.test(text)));
  if (shared.size === 0) return instrument(code);
  const tree = treeOf(sections.map((section) => (shared.has(section) ? GAP : section.text)).join(""));
  const statements = new Set(statementStarts(tree));
  const own = instrument(tree).reverse();
  const all: Insertion[] = [];
  let leftOut = 0;
  for (const section of sections) {
    const { start, text } = section;
    if (shared.has(section)) {
      // It only looks like a section, inside a template, a comment or a function.
      if (!statements.has(start - leftOut + 1)) return instrument(code);
      for (const { at, text: inserted } of insertionsIn(text)) all.push({ at: at + start, text: inserted });
      leftOut += text.length - GAP.length;
      continue;
    }
    for (let next = own.at(-1); next && next.at + leftOut <= start + text.length; next = own.at(-1)) {
      all.push({ at: next.at + leftOut, text: next.text });
      own.pop();
    }
  }
  return all;
}

/** Gives what `instrument` does. */
export function instrumentBundle(code: string): Insertion[] {
  try {
    return bySections(code);
  } catch {
    // What looked like the start of a section was inside a template, or the code has a mistake.
    return instrument(code);
  }
}
