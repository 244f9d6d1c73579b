const BUTTONS = "button, input:is([type=submit], [type=button], [type=image], [type=reset])";

/** What `live-disable` covers while an event from `source` waits. On a form, that is its buttons. */
function coveredBy(source: Element, isSubmit: boolean): Element[] {
  if (!(source instanceof HTMLFormElement)) return source.hasAttribute("live-disable") ? [source] : [];
  const controls: Iterable<Element> = Reflect.get(HTMLFormElement.prototype, "elements", source);
  const selector = source.hasAttribute("live-disable") ? `${BUTTONS}, [live-disable]` : "[live-disable]";
  return isSubmit ? [...controls].filter((control) => control.matches(selector)) : [];
}

function disableOne(element: Element): () => void {
  const attribute = "disabled" in element ? "disabled" : "aria-disabled";
  if (element.hasAttribute(attribute)) return () => undefined;
  const label = element.matches("button, a") && element.getAttribute("live-disable");
  const children = [...element.childNodes];
  element.setAttribute(attribute, attribute === "disabled" ? "" : "true");
  if (label) element.replaceChildren(label);
  return () => {
    element.removeAttribute(attribute);
    if (label) element.replaceChildren(...children);
  };
}

/** Elements that are disabled until their event is answered. A patch must find them as the server rendered them. */
export class Disabled {
  #undo: (() => void)[] = [];
  /** A disabled element loses the focus, and a keyboard user their place. */
  #focused: HTMLElement | undefined;

  cover(source: Element, isSubmit: boolean): void {
    for (const element of coveredBy(source, isSubmit)) {
      if (element === document.activeElement && element instanceof HTMLElement) this.#focused = element;
      this.#undo.push(disableOne(element));
    }
  }

  release(): void {
    for (const undo of this.#undo.splice(0)) undo();
    if (document.activeElement === document.body) this.#focused?.focus({ preventScroll: true });
    this.#focused = undefined;
  }
}
