// A box or a menu shows a choice at once, and the server may then not take it.
import { type Field, fieldsIn, groupOf, isBox, isField } from "./fields.ts";

/** Forms whose view has been seen to follow their edits. */
const following = new WeakSet<Element>();

/** The view decides what is ticked or chosen, as ../../../web/views/bound-choices.ts has marked. */
const isBound = (field: Field): boolean => field.matches("[live-bound], :has([live-bound])");
const isChoice = (field: Field): boolean => isBox(field) || field instanceof HTMLSelectElement;

export function noteFollowed(fields: readonly Field[]): void {
  for (const field of fields) if (field.form && isChoice(field)) following.add(field.form);
}

/** The choices that an answered event was about, which must now show what the server has. */
export function choicesOf(source: Element, target: Element | undefined, wasAccepted: boolean): Field[] {
  if (!isField(target)) return [];
  if (!source.matches("form")) return isChoice(target) ? groupOf(target).filter(isBound) : [];
  // A form that is submitted later may use its changes only to validate, and leave its fields to the user until then.
  const isKeptByServer = !source.closest("[live-submit]") || (wasAccepted && following.has(source));
  return isKeptByServer ? fieldsIn(source).filter((field) => isChoice(field) && isBound(field)) : [];
}
