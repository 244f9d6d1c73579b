// Works out which node of the last markup each node of the next one stands for. Both trees are the server's own.

/** From the next markup's nodes to the last one's. */
export type Pairs = Map<Node, Node>;

/** These hold something of the user's or a script's, which must never pass to another element. */
const KEYED = "input, textarea, select, [live-ignore], [live-hook], [contenteditable]";
/** These lose something when they are made anew, so an element that has one inside is worth keeping. */
const MARKED = `${KEYED}, [id], form, dialog, details, summary, [popover], iframe, video, audio, canvas`;

export const childrenOf = (node: Node): Node[] => [
  ...(node instanceof HTMLTemplateElement ? node.content : node).childNodes,
];

const idOf = (element: Element): string | null => element.getAttribute("id");
const attributesOf = (element: Element, prefix = ""): string[] =>
  [...element.attributes].flatMap(({ name, value }) => (name.startsWith(prefix) ? `${name}=${value}` : []));

function traitsOf(element: Element): unknown[] {
  if (element.hasAttribute("live-hook")) return [element.tagName, element.getAttribute("live-hook")];
  if (!element.matches("input, textarea, select")) return [element.tagName, attributesOf(element, "live-")];
  const isBox = element.matches("[type=checkbox], [type=radio]");
  const name = element.getAttribute("name") || attributesOf(element, "live-");
  return [element.tagName, name, isBox && element.getAttribute("value")];
}

/** Two elements can be paired only if this is the same. */
function keyOf(element: Element): string {
  if (idOf(element) || !element.matches(KEYED)) return `${element.tagName}#${idOf(element) ?? ""}`;
  const form = element.closest("form");
  const place = element.closest("[id]");
  return JSON.stringify([traitsOf(element), place && idOf(place), form && traitsOf(form)]);
}

const markOf = (element: Element): string => keyOf(element) + (element.matches("summary") ? element.textContent : "");
const marksIn = (element: Element): string[] => [...new Set([...element.querySelectorAll(MARKED)].map(markOf))];

class Pairing {
  readonly pairs: Pairs = new Map();
  readonly #taken = new Set<Node>();

  pair(next: Node, last: Node): void {
    this.pairs.set(next, last);
    this.#taken.add(last);
    const [nexts, lasts] = [childrenOf(next), childrenOf(last)];
    const isEqual = next.isEqualNode(last) && !(next instanceof HTMLTemplateElement);
    if (!isEqual) this.#pairChildren(nexts, lasts);
    // One may have been paired already, from another parent.
    else
      for (const [index, child] of nexts.entries()) {
        const other = lasts[index];
        if (other && !this.pairs.has(child) && !this.#taken.has(other)) this.pair(child, other);
      }
  }

  /** In order, those that are still free and share a label. With `mustBeUnique`, only by a label that one has. */
  pairBy(nexts: Element[], lasts: Element[], labelsOf: (element: Element) => string[], mustBeUnique = false): void {
    const free = new Map<string, Element[]>();
    for (const last of lasts.filter((one) => !this.#taken.has(one)).reverse()) {
      for (const label of labelsOf(last)) free.get(label)?.push(last) ?? free.set(label, [last]);
    }
    if (free.size === 0) return;
    for (const next of nexts) {
      for (const label of this.pairs.has(next) ? [] : labelsOf(next)) {
        const candidates = free.get(label) ?? [];
        if (mustBeUnique && candidates.length > 1) continue;
        let last = candidates.pop();
        while (last && this.#taken.has(last)) last = candidates.pop();
        if (!last) continue;
        this.pair(next, last);
        break;
      }
    }
  }

  #pairChildren(nextNodes: Node[], lastNodes: Node[]): void {
    const nexts = nextNodes.filter((node) => node instanceof Element);
    const lasts = lastNodes.filter((node) => node instanceof Element);
    const withKey = (labelsOf: (element: Element) => string[]) => (element: Element) =>
      labelsOf(element).map((label) => keyOf(element) + label);
    this.pairBy(nexts, lasts, (element) => (idOf(element) ? [keyOf(element)] : []));
    this.pairBy(
      nexts,
      lasts,
      withKey(({ outerHTML }) => [outerHTML]),
      true,
    );
    this.pairBy(nexts, lasts, withKey(marksIn), true);
    this.pairBy(nexts, lasts, withKey(marksIn));
    this.pairBy(
      nexts,
      lasts,
      withKey((element) => [attributesOf(element).join()]),
    );
    this.pairBy(
      nexts,
      lasts,
      withKey((element) => [...element.classList, ...attributesOf(element)]),
    );
    this.pairBy(nexts, lasts, (element) => [keyOf(element)]);
    // Text follows whatever it comes after.
    for (const next of nextNodes.filter((node) => !(node instanceof Element))) {
      const last = next.previousSibling ? this.pairs.get(next.previousSibling)?.nextSibling : lastNodes[0];
      if (last?.nodeType === next.nodeType && !this.#taken.has(last)) this.pair(next, last);
    }
  }
}

/** `isLoose`: a script may have changed the last tree's attributes, so elements of one kind are paired all the same. */
export function pairTrees(next: ParentNode, last: ParentNode, isLoose: boolean): Pairs {
  const pairing = new Pairing();
  pairing.pair(next, last);
  const within = (tree: ParentNode, selector: string): Element[] => [...tree.querySelectorAll(selector)];
  // What has a key may have moved to another parent, as when an error puts a wrapper around a field.
  pairing.pairBy(within(next, `[id], ${KEYED}`), within(last, `[id], ${KEYED}`), (element) => [keyOf(element)]);
  if (isLoose) pairing.pairBy(within(next, "*"), within(last, "*"), ({ tagName }) => [tagName]);
  return pairing.pairs;
}
