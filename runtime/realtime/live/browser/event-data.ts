// What an event carries.
import type { EventMessage } from "../protocol.ts";
import { type Field, fieldsIn, isField, wasEdited } from "./fields.ts";

export interface EventData extends Pick<EventMessage, "fields" | "isForm" | "touched" | "data" | "notice"> {
  readonly files?: [field: string, file: File][];
}

type Fields = EventData["fields"];

/** `live-value-user-id` gives `userId`, as HTML has no upper case in attribute names. */
export function valuesOf(element: Element): Fields {
  const named = [...element.attributes].filter(({ name }) => name.startsWith("live-value-"));
  return named.map(({ name, value }) => [name.slice(11).replace(/-(.)/g, (_, letter) => letter.toUpperCase()), value]);
}

/** Attributes win over fields of the same name. */
export function joined(fields: Fields, element: Element): Fields {
  const values = valuesOf(element);
  return [...fields.filter(([name]) => !values.some(([other]) => other === name)), ...values];
}

export function formData(form: HTMLFormElement, bound: Element, submitter?: HTMLElement | null): EventData {
  const fields: Fields = [];
  const files: [string, File][] = [];
  for (const [name, value] of new FormData(form, submitter)) {
    if (typeof value !== "string") files.push([name, value]);
    else if (name !== "_csrf") fields.push([name, value]);
  }
  return { fields: joined(fields, bound), isForm: true, files: files.filter(([, file]) => file.name !== "") };
}

/** A field may be outside its form, and an editor or a custom element inside one that it is no field of. */
export const formOf = (target: Element): HTMLFormElement | null =>
  isField(target) ? target.form : target.closest("form");

function loneValues(field: Field): string[] {
  if (field instanceof HTMLSelectElement) return [...field.selectedOptions].map(({ value }) => value);
  if (field.type === "file") return [];
  return [field.type === "checkbox" ? String((field as HTMLInputElement).checked) : field.value];
}

export function changeData(bound: Element, target: Element): EventData {
  const form = formOf(target);
  if (form)
    return { ...formData(form, bound), touched: fieldsIn(form).flatMap((one) => (wasEdited(one) ? one.name : [])) };
  const name = target.getAttribute("name") || "value";
  const own: unknown =
    // biome-ignore lint/performance/useDomNodeTextContent: the lines that were typed must stay lines
    target instanceof HTMLElement && target.isContentEditable ? target.innerText : Reflect.get(target, "value");
  const values = isField(target) ? loneValues(target) : own === undefined ? [] : [String(own)];
  const chosen = target instanceof HTMLInputElement ? [...(target.files ?? [])] : [];
  return {
    fields: joined(
      values.map((value) => [name, value]),
      bound,
    ),
    files: chosen.map((file) => [name, file]),
    touched: [name],
  };
}
