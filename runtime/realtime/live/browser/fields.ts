// What someone has typed belongs to them until the server has seen it. These are the only writes to a field's value.
import { renderedOf } from "./morph.ts";

export type Field = HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement;

export interface Permission {
  /** Edits up to this tick have been seen by the server. */
  readonly seen: number;
  /** Whether any event is on its way, or waiting out a debounce. */
  readonly isBusy: boolean;
  /** Whether the markup answers an edit, so that its values may be the user's own. */
  readonly isEcho: boolean;
}

interface Known {
  /** What the server had rendered when the field last took its value from there. */
  applied: string;
  /** What a reset puts back. An echo of the user's typing does not change it. */
  initial: string;
  /** Its value as of the last edit or write. */
  noted: string;
  editedAt?: number | undefined;
}

const known = new WeakMap<Field, Known>();
let composing: EventTarget | null = null;
let clock = 0;

export const tick = (): number => ++clock;

export const isBox = (field: Field): field is HTMLInputElement => field.type === "checkbox" || field.type === "radio";

export function isField(node: unknown): node is Field {
  const holdsValue = node instanceof HTMLInputElement && !/^(button|submit|reset|image)$/.test(node.type);
  return holdsValue || node instanceof HTMLTextAreaElement || node instanceof HTMLSelectElement;
}

/** A form's own `elements` may be hidden by a field of that name. */
export function fieldsIn(holder: Element): Field[] {
  const isForm = holder instanceof HTMLFormElement;
  const all: Iterable<Element> = isForm
    ? Reflect.get(HTMLFormElement.prototype, "elements", holder)
    : [holder, ...holder.querySelectorAll("input, textarea, select")];
  return [...all].filter(isField);
}

const chosenIn = (select: HTMLSelectElement, isChosen: (option: HTMLOptionElement) => boolean): string =>
  JSON.stringify([...select.options].filter(isChosen).map(({ value }) => value));

function currentValue(field: Field): string {
  if (field instanceof HTMLSelectElement) return chosenIn(field, (option) => option.selected);
  return isBox(field) ? String(field.checked) : field.value;
}

/** The value that the markup gives, whatever has been typed. */
function markupValue(live: Field): string {
  const field = renderedOf(live) ?? live;
  if (field instanceof HTMLSelectElement) return chosenIn(field, (option) => option.defaultSelected);
  return isBox(field) ? String(field.defaultChecked) : field.defaultValue;
}

function knownOf(field: Field): Known {
  const value = markupValue(field);
  if (!known.has(field)) known.set(field, { applied: value, initial: value, noted: value });
  return known.get(field) as Known;
}

export const wasEdited = (field: Field): boolean => knownOf(field).editedAt !== undefined;
export const differsFromMarkup = (field: Field): boolean => currentValue(field) !== markupValue(field);

function put(field: Field, value: string): void {
  if (field instanceof HTMLSelectElement) {
    const chosen: string[] = JSON.parse(value);
    const options = [...field.options];
    if (field.multiple) for (const option of options) option.selected = chosen.includes(option.value);
    else {
      const found =
        options.find((option) => option.value === chosen.at(-1)) ??
        options.findLast((option) => option.defaultSelected);
      field.selectedIndex =
        (found ?? (field.size > 1 ? undefined : options.find((option) => !option.disabled)))?.index ?? -1;
    }
  } else if (isBox(field)) field.checked = value === "true";
  // Setting the same text would move the caret, and a file can only be taken away.
  else if (field.value !== value) field.value = field.type === "file" ? "" : value;
}

function write(field: Field, value: string): void {
  put(field, value);
  knownOf(field).noted = currentValue(field);
}

/** Runs a change to the page, which would otherwise shift a menu's choice or overwrite a hidden field. */
export function keepingValues(root: Element, change: () => void): void {
  const values = fieldsIn(root).map((field) => [field, knownOf(field) && currentValue(field)] as const);
  change();
  for (const [field, value] of values) if (currentValue(field) !== value) put(field, value);
}

const serverFields = (holder: Element): Field[] =>
  fieldsIn(holder).filter((field) => renderedOf(field) && !field.closest("[live-ignore]"));

/** The page was served with this markup, so a field that differs from it has been changed since. */
export function takeAsApplied(root: Element): void {
  for (const field of fieldsIn(root))
    Object.assign(knownOf(field), { applied: markupValue(field), initial: markupValue(field) });
}

/** A field takes the server's value when that has changed, unless newer typing is in it. Gives those that did. */
export function syncFields(root: Element, { seen, isBusy, isEcho }: Permission): Field[] {
  return serverFields(root).filter((field) => {
    const [state, value] = [knownOf(field), markupValue(field)];
    const isSettled = (state.editedAt ?? 0) <= seen || (field !== document.activeElement && !isBusy);
    if (value === state.applied || !isSettled || field === composing) return false;
    write(field, value);
    state.applied = value;
    if (!isEcho) Object.assign(state, { initial: value, editedAt: undefined });
    return true;
  });
}

/** Gives fields the server's value, though that has not changed. One that was edited after `seen` is left alone. */
export function revert(fields: readonly Field[], seen = clock): void {
  for (const field of fields) {
    const state = knownOf(field);
    if ((state.editedAt ?? 0) > seen || field === composing) continue;
    state.applied = markupValue(field);
    write(field, state.applied);
  }
}

/** The same for a form, which then counts as not edited. */
export function startAfresh(form: Element, seen = clock): void {
  const fields = serverFields(form).filter((field) => (knownOf(field).editedAt ?? 0) <= seen);
  revert(fields, seen);
  for (const field of fields) Object.assign(knownOf(field), { initial: markupValue(field), editedAt: undefined });
}

/** After the browser's own reset, which goes by attributes that may only echo what was typed. Gives those that changed. */
export function finishReset(form: Element): Field[] {
  return serverFields(form).filter((field) => {
    const state = knownOf(field);
    const before = state.noted;
    const wasChanged = state.editedAt !== undefined;
    write(field, state.initial);
    state.editedAt = undefined;
    return wasChanged && state.noted !== before;
  });
}

/** Gives whether the field has another value than when it was last looked at. */
export function noteEdit(field: Field): boolean {
  const [state, value] = [knownOf(field), currentValue(field)];
  if (value === state.noted) return false;
  Object.assign(state, { noted: value, editedAt: tick() });
  // The button that it takes over from has no event.
  for (const other of field.type === "radio" ? groupOf(field) : []) {
    Object.assign(knownOf(other), { noted: currentValue(other), editedAt: clock });
  }
  return true;
}

/** The field, and if it is a radio button, the others of its group. */
export function groupOf(field: Field): Field[] {
  if (field.type !== "radio" || field.name === "") return [field];
  const named = [...document.getElementsByName(field.name)].filter(isField);
  return named.filter(({ type, form }) => type === "radio" && form === field.form);
}

export function watchComposition(): void {
  const follow = ({ type, target }: Event): void => {
    composing = type === "compositionstart" ? target : null;
  };
  addEventListener("compositionstart", follow, true);
  addEventListener("compositionend", follow, true);
}
