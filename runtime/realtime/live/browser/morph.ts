// Changes the page by the difference between the server's last markup and its next. The page itself is never compared,
// so all that the user, the browser or a script has done to it stays, unless the server changes that very thing.
import { updateAttributes } from "./attributes.ts";
import { childrenOf, type Pairs, pairTrees } from "./pairing.ts";

type Parent = ParentNode & { moveBefore?(node: Node, before: Node | null): void };

/** The page's node for each node of the markup, and the other way round. */
const liveNodes = new WeakMap<Node, Node>();
const renderedNodes = new WeakMap<Node, Node>();

/** The element as the server last rendered it. Undefined for one that a script has made. */
export const renderedOf = <T extends Element>(live: T): T | undefined => renderedNodes.get(live) as T | undefined;

function link(rendered: Node, live: Node): void {
  liveNodes.set(rendered, live);
  renderedNodes.set(live, rendered);
}

function linkTrees(rendered: Node, live: Node): void {
  link(rendered, live);
  const lives = childrenOf(live);
  for (const [index, child] of childrenOf(rendered).entries()) if (lives[index]) linkTrees(child, lives[index]);
}

/** The largest set of nodes that are in order already, and so need not move. */
function inOrder(positions: ReadonlyMap<Node, number>): Set<Node> {
  type Run = { node: Node; position: number; before: Run | undefined };
  const runs: Run[] = [];
  for (const [node, position] of positions) {
    const length = runs.findLastIndex((run) => run.position < position) + 1;
    runs[length] = { node, position, before: runs[length - 1] };
  }
  const nodes = new Set<Node>();
  for (let run = runs.at(-1); run; run = run.before) nodes.add(run.node);
  return nodes;
}

function place(parent: Parent, node: Node, before: Node | null): void {
  // Where there is `moveBefore`, a frame is not loaded again, and a dialog stays modal.
  if (parent.moveBefore && parent.isConnected && node.isConnected) parent.moveBefore(node, before);
  else parent.insertBefore(node, before);
}

/** A script may have put a wrapper around a node. */
function childHolding(parent: Node, node: Node | null): Node | null {
  return !node || node.parentNode === parent ? node : childHolding(parent, node.parentNode);
}

class Update {
  readonly #kept: Set<Node>;
  readonly #gone: Node[] = [];

  constructor(
    private readonly pairs: Pairs,
    /** The markup is what the page was served with, so any difference from it is a script's doing. */
    private readonly isAsServed: boolean,
  ) {
    this.#kept = new Set(pairs.values());
  }

  run(root: Element, last: Node, next: Node): void {
    this.#children(root, last, next);
    // Only now, so that what moves out of them never leaves the page.
    for (const node of this.#gone) node.parentNode?.removeChild(node);
  }

  #children(live: Node, last: Node | undefined, next: Node): void {
    const parent = (live instanceof HTMLTemplateElement ? live.content : live) as Parent;
    const lasts = new Map((last ? childrenOf(last) : []).map((node, index) => [node, index]));
    const positions = new Map<Node, number>();
    for (const child of childrenOf(next)) {
      const position = lasts.get(this.pairs.get(child) as Node);
      if (position !== undefined && child instanceof Element) positions.set(child, position);
    }
    const staying = inOrder(positions);
    for (const node of lasts.keys()) {
      const gone = this.#kept.has(node) || this.isAsServed ? undefined : liveNodes.get(node);
      if (gone) this.#gone.push(gone);
    }
    let previous: Node | null = null;
    for (const child of childrenOf(next)) {
      const before = this.pairs.get(child);
      const known = before && liveNodes.get(before);
      const node = known ?? document.importNode(child, !(child instanceof Element && child.matches(":has(*)")));
      const isSame = before?.isEqualNode(child);
      const wasRemoved = known && !known.parentNode;
      // A script has put text of its own in the place of the server's.
      if (wasRemoved && !isSame && node instanceof Text)
        for (const other of childrenOf(live)) if (other instanceof Text && !renderedNodes.has(other)) other.remove();
      const stays = known && (this.isAsServed || (wasRemoved ? isSame : staying.has(child)));
      const after: Node | null = previous ? previous.nextSibling : parent.firstChild;
      if (!stays && after !== node) place(parent, node, after);
      previous = childHolding(parent, node) ?? previous;
      if (known && before) this.#node(known, before, child);
      else this.#fill(node, child);
    }
  }

  /** A new element is made child by child, as it may get some that the page has already. */
  #fill(live: Node, next: Node): void {
    link(next, live);
    if (childrenOf(live).length > 0) linkTrees(next, live);
    else this.#children(live, undefined, next);
    if (live instanceof HTMLSelectElement) chooseDefaults(live);
  }

  #node(live: Node, last: Node, next: Node): void {
    link(next, live);
    if (!(live instanceof Element && last instanceof Element && next instanceof Element)) {
      if (last.nodeValue !== next.nodeValue && !this.isAsServed) live.nodeValue = next.nodeValue;
      return;
    }
    const isIgnored = last.hasAttribute("live-ignore") && next.hasAttribute("live-ignore");
    if (!this.isAsServed && (!isIgnored || next.hasAttribute("live-hook")))
      updateAttributes(live, last, next, isIgnored ? "data-" : "");
    if (isIgnored) return;
    const isEdited = next.matches("[contenteditable]:not([contenteditable=false])");
    if (!isEdited && !last.hasAttribute("live-ignore")) this.#children(live, last, next);
    else if (!isEdited || (last.innerHTML !== next.innerHTML && live !== document.activeElement && !this.isAsServed)) {
      live.replaceChildren(...childrenOf(document.importNode(next, true)));
      linkTrees(next, live);
    }
  }
}

/** A menu that gets its options one by one would keep the first. */
function chooseDefaults(select: HTMLSelectElement): void {
  for (const option of select.options) if (option.defaultSelected) option.selected = true;
}

/** One component's part of the page. */
export class Morpher {
  #last: DocumentFragment;

  constructor(private readonly root: Element) {
    // Until the server has sent its markup, the page as it is stands in for that.
    this.#last = document.createElement("template").content;
    this.#last.append(...childrenOf(this.#last.ownerDocument.importNode(root, true)));
    const lives = childrenOf(root);
    for (const [index, child] of childrenOf(this.#last).entries()) linkTrees(child, lives[index] as Node);
  }

  morph(markup: string, isAsServed: boolean): void {
    const { content } = Object.assign(document.createElement("template"), { innerHTML: markup });
    const focused = document.activeElement;
    new Update(pairTrees(content, this.#last, isAsServed), isAsServed).run(this.root, this.#last, content);
    this.#last = content;
    if (focused instanceof HTMLElement && focused !== document.activeElement && this.root.contains(focused))
      focused.focus({ preventScroll: true });
  }
}
