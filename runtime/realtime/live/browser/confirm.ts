/** Asks, if the element says to. Gives whether to go on. */
export function isConfirmed(element: Element): boolean {
  const question = element.getAttribute("live-confirm");
  return question === null || confirm(question || "Are you sure?");
}

/** A click on a label's text is followed by one on its field. */
export function isRepeatedOnField(target: Element, bound: Element): boolean {
  const labelled = target.closest("label")?.control;
  return Boolean(labelled && labelled !== target && bound.contains(labelled));
}

/** Cancel prevents the event, which stops both a live event and the element's own action. */
export function askBeforeActing(): void {
  addEventListener("click", (event) => {
    const { target } = event;
    if (event.defaultPrevented || !(target instanceof Element)) return;
    const asking = target.closest(
      "[live-confirm]:is([live-click], a, button, [type=submit], [type=reset], [type=image])",
    );
    if (asking && !isRepeatedOnField(target, asking) && !isConfirmed(asking)) event.preventDefault();
  });
  addEventListener("submit", (event) => {
    if (!event.defaultPrevented && event.target instanceof Element && !isConfirmed(event.target))
      event.preventDefault();
  });
}
