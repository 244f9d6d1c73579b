// Turns what happens on the page into events.
import { isConfirmed, isRepeatedOnField } from "./confirm.ts";
import { changeData, type EventData, formData, formOf, joined, valuesOf } from "./event-data.ts";
import { finishReset, groupOf, isBox, isField, noteEdit, revert } from "./fields.ts";
import type { Mounted } from "./mounted.ts";
import { debounceIn } from "./written.ts";

type Find = (element: Element) => Mounted | undefined;

/** An element with one of the attributes that name an event. */
interface Binding {
  readonly mounted: Mounted;
  readonly bound: Element;
  readonly attribute: Attr;
}

function debounceOf(target: Element): number | undefined {
  const written = target.closest("[live-debounce]")?.getAttribute("live-debounce");
  if (written === undefined || written === null) return undefined;
  return debounceIn(written);
}

const timers = new WeakMap<Attr, number>();

function flush({ debounced }: Mounted): void {
  for (const send of [...debounced.values()]) send();
}

/** `describe` is asked when the event goes, so a debounced one carries the latest values. */
function trigger(
  { mounted, bound, attribute }: Binding,
  target: Element,
  delay: number | undefined,
  describe: () => EventData,
): void {
  const forget = (): void => {
    clearTimeout(timers.get(attribute));
    mounted.debounced.delete(attribute);
  };
  const send = (): void => {
    forget();
    void mounted.push(attribute.value, describe(), bound, target);
  };
  forget();
  if (delay === undefined) {
    // What was typed comes before the click that follows it.
    flush(mounted);
    send();
    return;
  }
  mounted.debounced.set(attribute, send);
  timers.set(attribute, setTimeout(send, delay));
}

function onClick(event: Event, target: Element, binding: Binding): void {
  const { bound, mounted } = binding;
  // The event takes the place of the element's own action. A link or a label inside it keeps its own.
  if (bound.matches(":is(a, button, [type=submit]):not([type=reset], [popovertarget], [commandfor])"))
    event.preventDefault();
  if (isRepeatedOnField(target, bound)) return;
  if (bound.hasAttribute("live-disable") && mounted.isWaitingFor(bound)) return;
  // Its `input` event comes only after this one.
  if (isField(target) && isBox(target)) noteEdit(target);
  const delay = bound.hasAttribute("live-debounce") ? debounceOf(bound) : undefined;
  trigger(binding, target, delay, () => ({ fields: valuesOf(bound) }));
}

function onSubmit(event: SubmitEvent, form: Element, { mounted, bound, attribute }: Binding): void {
  // Such a button only closes its dialog.
  if (event.submitter?.getAttribute("formmethod")?.toLowerCase() === "dialog") return;
  event.preventDefault();
  if (!(form instanceof HTMLFormElement) || mounted.isSubmitting(form)) return;
  flush(mounted);
  void mounted.push(attribute.value, formData(form, bound, event.submitter), form);
}

function onKey({ key, isComposing }: KeyboardEvent, target: Element, binding: Binding): void {
  const { bound } = binding;
  if (isComposing || !key || key.toLowerCase() !== (bound.getAttribute("live-key") ?? key).toLowerCase()) return;
  if (!bound.matches("form") && !isConfirmed(bound)) return;
  trigger(binding, target, debounceOf(target), () => ({
    fields: joined([["key", key], ...(isField(target) ? [["value", target.value] as [string, string]] : [])], bound),
  }));
}

function onChange(target: Element, binding: Binding): void {
  if (!binding.bound.matches("form") && !isConfirmed(binding.bound)) revert(isField(target) ? groupOf(target) : []);
  else trigger(binding, target, debounceOf(target), () => changeData(binding.bound, target));
}

export function bindEvents(find: Find): void {
  const bindingOf = (target: Element | null, name: string): Binding | undefined => {
    const bound = target?.closest(`[${name}]`);
    const mounted = bound && find(bound);
    return mounted ? { mounted, bound, attribute: bound.getAttributeNode(name) as Attr } : undefined;
  };
  const changeBindingOf = (target: Element): Binding | undefined =>
    bindingOf(target, "live-change") ?? bindingOf(formOf(target), "live-change");
  const on = <Type extends "click" | "submit" | "keydown">(
    type: Type,
    act: (event: WindowEventMap[Type], target: Element, binding: Binding) => void,
  ): void =>
    addEventListener(type, (event) => {
      const { target } = event;
      const binding = target instanceof Element && !event.defaultPrevented && bindingOf(target, `live-${type}`);
      if (binding) act(event, target, binding);
    });
  on("click", onClick);
  on("submit", onSubmit);
  on("keydown", onKey);

  const onEdit = (event: Event): void => {
    const { target } = event;
    if (!(target instanceof Element)) return;
    const isNew = isField(target) && noteEdit(target);
    // A browser follows `input` with `change`. A script may send either alone.
    const isRepeat = event.type === "change" && (isField(target) ? !isNew : event.isTrusted);
    const binding =
      isRepeat || (event instanceof InputEvent && event.isComposing) ? undefined : changeBindingOf(target);
    if (binding) onChange(target, binding);
  };
  for (const type of ["input", "change", "compositionend"]) {
    addEventListener(type, onEdit);
    // A script's event need not bubble. It is heard on its way down instead, and acted on once it has arrived.
    addEventListener(
      type,
      (event) => event.bubbles || event.target?.addEventListener(type, onEdit, { once: true }),
      true,
    );
  }
  // An edit counts even if a listener keeps its event from getting here.
  addEventListener("input", ({ target }) => isField(target) && noteEdit(target), true);

  const onReset = (form: Element): void => {
    const bindings = new Map<Attr, [Element, Binding]>();
    for (const field of finishReset(form)) {
      const binding = changeBindingOf(field);
      if (binding) bindings.set(binding.attribute, [field, binding]);
    }
    void find(form)?.push("", { fields: [], notice: { reset: true } }, form);
    for (const [field, binding] of bindings.values())
      trigger(binding, field, undefined, () => changeData(binding.bound, field));
  };
  // The fields change only after the event.
  addEventListener("reset", (event) => {
    const form = event.target;
    if (form instanceof Element && find(form)) setTimeout(() => event.defaultPrevented || onReset(form));
  });
}
