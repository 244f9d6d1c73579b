import { isDeepStrictEqual } from "node:util";
import { BadRequest, ValidationError } from "../../base/errors/errors.ts";
import { requireChecked } from "../../pipeline/validation/require-valid.ts";
import { coerce, prune, untick } from "../../pipeline/validation/reshape.ts";
import type { UploadedFile } from "../../pipeline/validation/uploaded-file.ts";
import { nest } from "../../web/http/body/form.ts";
import { type Component, type Step, withoutRefusal } from "./component.ts";
import type { EventMessage } from "./protocol.ts";
import { isSameForm } from "./same-form.ts";
import type { Saved } from "./saved.ts";

const pathOf = (field: string): string => field.replace(/\[\]$/, "").replace(/\[([^[\]]*)\]/g, ".$1");

/** Back and Forward show what the address would show if it were opened. */
async function navigate(component: Component, saved: Saved, search: string): Promise<Step> {
  const { url } = component;
  const parameters = new URLSearchParams(search);
  const query = url?.pick((name) => parameters.getAll(name));
  if (isDeepStrictEqual(query, url?.write(saved.state ?? {}, saved.urlDefaults))) return { saved, accepted: true };
  return component.mount({ ...withoutRefusal(saved), query });
}

/** A click elsewhere in the component does not mend a refused form, unless it brings up something else in that form. */
async function afterClick(component: Component, before: Saved, step: Step): Promise<Step> {
  const { refusedBy } = step.saved;
  if (!refusedBy) return step;
  const mended = withoutRefusal(step.saved);
  if (!refusedBy.isEdit) return { ...step, saved: mended };
  const [former, current] = [await component.render(withoutRefusal(before), {}), await component.render(mended, {})];
  return isSameForm(former, current, refusedBy.event) ? step : { ...step, saved: mended, resetForm: refusedBy.event };
}

export async function handleEvent(
  component: Component,
  saved: Saved,
  { name, fields, isForm, touched, data: sent, notice }: EventMessage,
  uploads: readonly (readonly [field: string, file: UploadedFile])[],
): Promise<Step> {
  if (notice)
    return "query" in notice
      ? navigate(component, saved, notice.query)
      : { saved: withoutRefusal(saved), accepted: true };
  const event = component.events.get(name);
  if (!event)
    throw new BadRequest(`${component.name} has no event ${JSON.stringify(name.slice(0, 100))}`, {
      code: "unknown_event",
    });
  const { handler, validator } = event;
  const isEdit = isForm === true || touched !== undefined;
  const data = sent === undefined ? coerce(nest([...fields, ...uploads]), validator.shape) : structuredClone(sent);
  if (isForm) untick(data, validator.shape);
  try {
    await requireChecked(validator, data, { sandbox: component.declared.sandbox, call: component.callOptions(saved) });
    const step = await component.run(handler, saved, { data: prune(data, validator.shape) });
    return isEdit ? { ...step, saved: withoutRefusal(step.saved) } : await afterClick(component, saved, step);
  } catch (error) {
    if (!(error instanceof ValidationError)) throw error;
    const shown = touched && [...touched.map(pathOf), ...Object.keys(saved.refused?.errors ?? {})];
    const isShown = ([path]: [string, unknown]): boolean =>
      !shown || shown.some((field) => path === field || path.startsWith(`${field}.`));
    const errors = Object.fromEntries(Object.entries(error.errors).filter(isShown));
    const refused = { errors, values: sent ?? nest(fields) };
    return { saved: { ...saved, refused, refusedBy: { event: name, isEdit } }, accepted: false };
  }
}
