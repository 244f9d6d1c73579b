import { differsFromMarkup, type Field, fieldsIn, revert, wasEdited } from "./fields.ts";

const [arrival] = performance.getEntriesByType("navigation") as PerformanceNavigationTiming[];

const isHeard = (field: Field): boolean =>
  field.type !== "hidden" &&
  Boolean(field.closest("[live-change], [live-click]") ?? field.form?.closest("[live-change]"));

/**
 * After Back or a reload the browser fills in the old page's values, while the component has a new state. Sending them
 * could repeat an action, so the fields that the server hears of go back to its values. A draft elsewhere is kept.
 */
export function undoRestoring(root: Element): void {
  if (!arrival || arrival.type === "navigate") return;
  revert(fieldsIn(root).filter((field) => isHeard(field) && !wasEdited(field) && !field.closest("[live-ignore]")));
}

/** Someone may have begun to type before this script ran. */
export function catchUpOnTyping(root: Element): void {
  const field = fieldsIn(root).find((one) => one === document.activeElement);
  if (field && isHeard(field) && !(field instanceof HTMLSelectElement) && differsFromMarkup(field))
    field.dispatchEvent(new Event("change", { bubbles: true }));
}
