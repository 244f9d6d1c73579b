// The names that an app's `sql` templates mention, for telling whether a migration drops one. Every start does this, so
// it scans the text, and does not parse it as `validate` does.

export interface SqlUse {
  readonly file: string;
  /** Of one statement, in lower case. Its strings, numbers and values are left out. `*` is all columns. */
  readonly words: readonly string[];
}

/** A bundler adds a number to a name that two modules import. */
const TAG = /\bsql\d*(?:<[^`]{0,200}?>)?`/g;
const NOT_NAMES = /'[^']*'|--.*|\/\*[\s\S]*?\*\/|\(\s*\*\s*\)|\$(\w*)\$[\s\S]*?\$\1\$/g;
const WORD = /[\p{L}_][\p{L}\p{N}_]*|(?<=(?:select|returning|distinct|[.,])\s{0,40})\*/gu;
const MAX_STATEMENT = 20_000;

/** The template that starts at `from`, without what is in `${…}`. */
function templateAt(code: string, from: number): string {
  let text = "";
  let depth = 0;
  for (let at = from; at < Math.min(code.length, from + MAX_STATEMENT); at++) {
    const character = code[at];
    if (depth > 0) depth += character === "{" ? 1 : character === "}" ? -1 : 0;
    else if (character === "`") break;
    else if (character === "\\" || (character === "$" && code[at + 1] === "{")) {
      depth = character === "$" ? 1 : 0;
      text += " ";
      at++;
    } else text += character;
  }
  return text;
}

export function sqlUsesIn(modules: Iterable<{ file: string; code: string }>): SqlUse[] {
  const uses = new Map<string, SqlUse>();
  for (const { file, code } of modules) {
    for (const { 0: tag, index } of code.matchAll(TAG)) {
      const text = templateAt(code, index + tag.length).replace(NOT_NAMES, " ");
      const words = [...new Set(text.toLowerCase().match(WORD))];
      if (!uses.has(words.join())) uses.set(words.join(), { file, words });
    }
  }
  return [...uses.values()];
}
