import type { YAMLError } from "yaml";
import { ODD_SPACE_FIX, oddSpaceIn } from "./odd-spaces.ts";
import { type Place, type Problem, problemAt, type SourceFile } from "./problem.ts";

interface Slip {
  /** Its group `at` is what to underline. */
  readonly pattern: RegExp;
  readonly message: string;
  fix(text: string): string;
}

const quoted = (text: string): string => `Put the value in quotes: ${JSON.stringify(text)}`;

/** The parser speaks of aliases and flow maps. These say what the person did. */
const SLIPS: readonly Slip[] = [
  { pattern: /^(?<at>```.*)/d, message: "this line is a Markdown code fence", fix: () => "Remove it." },
  {
    pattern: /^ *(?<at>\t)/d,
    message: "this line is indented with a tab, which YAML does not allow",
    fix: () => "Indent with spaces.",
  },
  {
    pattern: /^ *(?<at>[\u00a0\u2007\u202f\u3000])/d,
    message: "this line is indented with a no-break space, which YAML takes for a letter",
    fix: () => "Delete the indent and type ordinary spaces.",
  },
  {
    pattern: /(?::|^\s*-) +(?<at>\{[{%].*?)(?: +#.*)?$/d,
    message: "a value that starts with {{ needs quotes",
    fix: quoted,
  },
  {
    pattern: /[[{,:] *(?<at>\$\{[^}]*\})[^"']*[\]}]/d,
    message: "a variable inside { } or [ ] needs quotes",
    fix: quoted,
  },
  {
    pattern: /\{.*: +(?<at>(?:\*[^\w]|@)[^,}]*?) *[,}]/d,
    message: "a value that starts with * or @ needs quotes",
    fix: quoted,
  },
  {
    pattern: /(?::|^\s*-|\[) *(?<at>(?:\*[^\w]|[@`%]).*?)(?:\]| +#.*)?$/d,
    message: "a value that starts with *, @, ` or % needs quotes",
    fix: quoted,
  },
  {
    pattern: /^\s*[\w$]+: +(?<at>[^\s"'[{&*!|>].*?:(?: .*?)?)(?: +#.*)?$/d,
    message: "a value that holds a colon and a space needs quotes",
    fix: quoted,
  },
];

const LONGEST_LINE_SEARCHED = 1000;

/** Where YAML needs a space: in an indent, and after a key or a dash. Anywhere else an odd one may be meant. */
const BEFORE_SPACE = /^(?:[ -]*|[^"']*: *)$/;

/** The parser may stumble only on a later line. */
function oddSpaceUpTo({ file, offset }: Place): Problem | undefined {
  const end = `${file.text}\n`.indexOf("\n", offset);
  const lines = file.text.slice(Math.max(0, end - LONGEST_LINE_SEARCHED), end).split("\n");
  let start = end + 1;
  for (const line of lines.reverse().slice(0, 3)) {
    start -= line.length + 1;
    const odd = oddSpaceIn(line);
    const before = odd ? line.slice(0, odd.index) : "#";
    if (odd && !before.includes("#") && BEFORE_SPACE.test(before))
      return problemAt(
        { file, offset: start + odd.index, length: 1 },
        `this is ${odd.name}, which YAML takes for a letter`,
        ODD_SPACE_FIX,
      );
  }
  return undefined;
}

/** The well-known slip on the line of `place`, if there is one. */
export function slipAt({ file, offset }: Place): Problem | undefined {
  const start = offset === 0 ? 0 : file.text.lastIndexOf("\n", offset - 1) + 1;
  const [line = ""] = file.text.slice(start, start + LONGEST_LINE_SEARCHED).split("\n", 1);
  for (const { pattern, message, fix } of SLIPS) {
    const [from, to] = pattern.exec(line)?.indices?.groups?.at ?? [];
    if (from === undefined || to === undefined) continue;
    return problemAt({ file, offset: start + from, length: to - from }, message, fix(line.slice(from, to)));
  }
  return undefined;
}

const FIXES: Partial<Record<YAMLError["code"], string>> = {
  BAD_INDENT: "Line the key up with its siblings, and close any { or [ above it.",
  BLOCK_AS_IMPLICIT_KEY: "Line the key up with its siblings, or put the value in quotes.",
  MULTILINE_IMPLICIT_KEY: "End the key with a colon and a space.",
  BAD_DQ_ESCAPE: "Use single quotes, in which a backslash is just a backslash.",
  TAG_RESOLVE_FAILED: "Remove the tag, or put the value in quotes if the ! is part of it.",
};

/** One problem a line: the parser's later complaints about a line follow from its first. */
export function syntaxProblems(file: SourceFile, errors: readonly YAMLError[]): Problem[] {
  const byLine = new Map<number, Problem>();
  for (const { pos, code, message } of errors) {
    const place = { file, offset: Math.min(pos[0], file.text.length), length: pos[1] - pos[0] };
    const fix = FIXES[code] ?? "Check the quotes, brackets and indent here and on the line above.";
    const problem = slipAt(place) ?? oddSpaceUpTo(place) ?? problemAt(place, `this is not valid YAML: ${message}`, fix);
    if (!byLine.has(problem.line)) byLine.set(problem.line, problem);
  }
  return [...byLine.values()];
}
