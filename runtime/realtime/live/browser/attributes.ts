// Applies to an element what the server has changed in its attributes, and nothing else.

function mergeClasses(live: Element, last: Element, next: Element): void {
  live.classList.remove(...[...last.classList].filter((name) => !next.classList.contains(name)));
  live.classList.add(...[...next.classList].filter((name) => !last.classList.contains(name)));
}

function mergeStyles({ style }: HTMLElement, { style: last }: HTMLElement, { style: next }: HTMLElement): void {
  for (const name of new Set([...last, ...next])) {
    const [value, priority] = [next.getPropertyValue(name), next.getPropertyPriority(name)];
    if (value !== last.getPropertyValue(name) || priority !== last.getPropertyPriority(name))
      style.setProperty(name, value, priority);
  }
}

function update(name: string, live: Element, last: Element, next: Element): void {
  const isAsRendered = live.getAttribute(name) === last.getAttribute(name);
  const attribute = next.getAttributeNode(name);
  if (name === "class" && !isAsRendered) mergeClasses(live, last, next);
  else if (name === "style" && !isAsRendered && "style" in live)
    mergeStyles(live as HTMLElement, last as HTMLElement, next as HTMLElement);
  // Only taking the attribute away would leave the page inert behind a modal dialog that cannot be seen.
  else if (name === "open" && !attribute && live instanceof HTMLDialogElement) live.close();
  else if (attribute) live.setAttributeNode(attribute.cloneNode() as Attr);
  else live.removeAttribute(name);
}

export function updateAttributes(live: Element, last: Element, next: Element, prefix = ""): void {
  for (const name of new Set([...last.getAttributeNames(), ...next.getAttributeNames()])) {
    if (name.startsWith(prefix) && last.getAttribute(name) !== next.getAttribute(name)) update(name, live, last, next);
  }
}
