// Adds calls of guest/frames.ts to a bundle, so that the guest can tell whose code is running. Async functions stay
// native, with their tag and their timing. Text is only ever inserted, between tokens and within a line.
import { type AnyNode, type CallExpression, type Function as FunctionNode, type Program, parse } from "acorn";

/** The name by which a bundle reaches the guest's hooks. */
export const HOOKS = "__appyml";
const FRAME = `${HOOKS}Frame`;
const CALLER = `${HOOKS}Caller`;
/** Lets the text of a plain function run elsewhere, as when a database is sent it. */
const IF_HOOKED = `typeof ${HOOKS}=="object"&&`;

export interface Insertion {
  readonly at: number;
  text: string;
}

/** A function. The bundle's own is at depth 1. */
interface Scope {
  readonly node: FunctionNode;
  readonly depth: number;
  /** What goes before and after its body. */
  readonly opening: Insertion;
  readonly closing: Insertion;
  readonly inner: Scope[];
  /** The names that it declares with `var`. */
  readonly variables: Set<string>;
  /** The functions that it declares, by name. */
  readonly functions: Map<string, AnyNode>;
  /** The functions and names that it, or one inside it, passes to a call. */
  readonly passed: Set<AnyNode | string>;
}

const isNode = (value: unknown): value is AnyNode => typeof (value as Partial<AnyNode> | null)?.type === "string";

const isFunction = (node: AnyNode): node is AnyNode & FunctionNode =>
  node.type === "ArrowFunctionExpression" || node.type === "FunctionExpression" || node.type === "FunctionDeclaration";

export const childrenOf = (node: AnyNode): AnyNode[] => Object.values(node).flat().filter(isNode);

const zoneName = ({ depth }: Scope): string => `${HOOKS}Zone${depth}`;

/** More than a pattern declares, as it counts keys and defaults too. */
const namesIn = (pattern: AnyNode): string[] =>
  pattern.type === "Identifier" ? [pattern.name] : childrenOf(pattern).flatMap(namesIn);

/** A function's body may declare a function twice, or beside a `var` of its name. A block may not. */
function fitsInBlock({ node: { body }, variables }: Scope): boolean {
  if (body.type !== "BlockStatement") return true;
  const names = body.body.flatMap((statement) => (statement.type === "FunctionDeclaration" ? statement.id.name : []));
  return new Set(names).size === names.length && !names.some((name) => variables.has(name));
}

/** The functions and names that a call is given, by themselves or in an object, and may keep for later. */
function passedBy({ arguments: given }: CallExpression): (AnyNode | string)[] {
  return given
    .flatMap<AnyNode>((value) =>
      value.type === "ObjectExpression"
        ? value.properties.flatMap((field) => (field.type === "Property" ? field.value : []))
        : value,
    )
    .flatMap<AnyNode | string>((value) => (value.type === "Identifier" ? value.name : isFunction(value) ? value : []));
}

/** Those of a function's inner ones that it hands to other code. The module's own are everyone's. */
function callbacksIn({ depth, inner, functions, passed }: Scope): Set<Scope> {
  if (depth === 1) return new Set();
  const named = new Set<unknown>([...functions].flatMap(([name, node]) => (passed.has(name) ? node : [])));
  return new Set(inner.filter(({ node }) => !node.generator && (passed.has(node as AnyNode) || named.has(node))));
}

/** Writes what goes around a function's body, and those inside it. A callback has the zone where it was `written`. */
function surround(scope: Scope, written: string): void {
  const { node, opening, closing } = scope;
  const callbacks = callbacksIn(scope);
  for (const inner of scope.inner) surround(inner, callbacks.has(inner) ? zoneName(scope) : "");

  const canUndo = fitsInBlock(scope);
  let before = "";
  let after = "";
  if (node.async) {
    before = `const ${FRAME}=${HOOKS}.frame(${written});`;
    after = `${FRAME}.end()`;
  } else if (written && canUndo) {
    before = `const ${CALLER}=${IF_HOOKED}${HOOKS}.enter(${written});`;
    after = `${CALLER}&&${HOOKS}.exit(${CALLER})`;
  }
  if (callbacks.size > 0) before += `const ${zoneName(scope)}=${IF_HOOKED}${HOOKS}.zone();`;
  if (before === "") return;
  const [start, end] = after && canUndo ? [`${before}try{`, `}finally{${after}}`] : [before, ""];
  const isBlock = node.body.type === "BlockStatement";
  opening.text = isBlock ? start : `{${start}return ${node.async ? `${HOOKS}.carry` : ""}(`;
  closing.text = isBlock ? end : `)${end}}`;
}

class Instrumenter {
  /** Those at one place are in the order that they must be written in. */
  readonly insertions: Insertion[] = [];

  visit(node: AnyNode, scope: Scope | undefined): void {
    if (isFunction(node)) {
      this.#visitFunction(node, scope);
      return;
    }
    const closing = scope && this.#open(node, scope);
    for (const value of Object.values(node)) {
      if (isNode(value)) this.visit(value, scope);
      else if (Array.isArray(value)) for (const child of value) if (isNode(child)) this.visit(child, scope);
    }
    if (closing) this.insertions.push(closing);
  }

  #insert(at: number, text: string): Insertion {
    const insertion = { at, text };
    this.insertions.push(insertion);
    return insertion;
  }

  /** Writes what goes before and inside a node. Gives what goes after it. */
  #open(node: AnyNode, scope: Scope): Insertion | undefined {
    if (node.type === "VariableDeclaration") {
      for (const { id, init } of node.declarations) {
        if (node.kind === "var") for (const name of namesIn(id)) scope.variables.add(name);
        if (id.type === "Identifier" && init && isFunction(init)) scope.functions.set(id.name, init);
      }
    } else if (node.type === "CallExpression") {
      for (const value of passedBy(node)) scope.passed.add(value);
    } else if (node.type === "NewExpression" && node.callee.type === "Identifier" && node.callee.name === "Promise") {
      const [executor] = node.arguments;
      if (!executor || executor.type === "SpreadElement") return undefined;
      this.#insert(executor.start, `${HOOKS}.executor(`);
      return { at: executor.end, text: ")" };
    }
    return scope.node.async ? this.#openInAsync(node, scope) : undefined;
  }

  #openInAsync(node: AnyNode, scope: Scope): Insertion | undefined {
    if (node.type === "AwaitExpression" || node.type === "YieldExpression") {
      const hook = node.type === "AwaitExpression" ? "await" : node.delegate ? "delegate" : "yield";
      this.#insert(node.start, `${FRAME}.resume(`);
      this.#insert(node.argument?.start ?? node.end, ` ${FRAME}.${hook}(`);
      return { at: node.end, text: "))" };
    }
    if (node.type === "ReturnStatement" && node.argument) {
      // A generator awaits what it returns.
      this.#insert(node.argument.start, scope.node.generator ? ` ${FRAME}.await((` : ` ${HOOKS}.carry((`);
      return { at: node.argument.end, text: "))" };
    }
    if (node.type === "TryStatement") {
      for (const block of [node.handler?.body, node.finalizer]) {
        if (block) this.#insert(block.start + 1, `${FRAME}.resume();`);
      }
    }
    return undefined;
  }

  #visitFunction(node: AnyNode & FunctionNode, outer: Scope | undefined): void {
    const { body } = node;
    const inset = body.type === "BlockStatement" ? 1 : 0;
    // Parameters cannot see what the body declares.
    for (const parameter of node.params) this.visit(parameter, outer);
    const scope: Scope = {
      node,
      depth: (outer?.depth ?? 0) + 1,
      opening: this.#insert(body.start + inset, ""),
      closing: { at: body.end - inset, text: "" },
      inner: [],
      variables: new Set(),
      functions: new Map(),
      passed: new Set(),
    };
    this.visit(body, scope);
    this.insertions.push(scope.closing);
    if (!outer) {
      surround(scope, "");
      return;
    }
    outer.inner.push(scope);
    if (node.type === "FunctionDeclaration" && node.id) outer.functions.set(node.id.name, node);
    if (outer.depth > 1) for (const name of scope.passed) if (typeof name === "string") outer.passed.add(name);
  }
}

export const treeOf = (code: string): Program => parse(code, { ecmaVersion: "latest", preserveParens: true });

/** What to insert into a script that passes its one function to `defineModule`, in order. */
export function instrument(script: string | Program): Insertion[] {
  const instrumenter = new Instrumenter();
  instrumenter.visit(typeof script === "string" ? treeOf(script) : script, undefined);
  return instrumenter.insertions.filter(({ text }) => text !== "").sort((a, b) => a.at - b.at);
}
