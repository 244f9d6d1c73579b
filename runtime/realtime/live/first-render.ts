import { suggest } from "../../base/config/nearest.ts";
import { ValidationError } from "../../base/errors/errors.ts";
import { digest } from "../../base/json/digest.ts";
import { requireChecked } from "../../pipeline/validation/require-valid.ts";
import { coerce, prune } from "../../pipeline/validation/reshape.ts";
import { Derived, escapeHtml } from "../../web/views/html.ts";
import type { Page } from "../../web/views/views.ts";
import { failureOf } from "../channels/failure.ts";
import { hasChosenProp } from "./chosen-props.ts";
import type { Component } from "./component.ts";
import { lookAtFollowed } from "./follow.ts";
import { newInstanceId, type Saved } from "./saved.ts";

async function checkedProps(
  { name, props: validator, declared }: Component,
  given: object,
  page: Page,
): Promise<unknown> {
  // Through JSON, as Liquid's own values are not plain data. A path's parameters are text, so they are coerced.
  const plain: unknown = JSON.parse(JSON.stringify(given));
  if (!validator) return plain;
  const props = coerce(plain, validator.shape);
  try {
    await requireChecked(validator, props, { sandbox: declared.sandbox, call: page });
  } catch (error) {
    throw error instanceof ValidationError
      ? new TypeError(`The props of ${name} are not valid: ${error.message}`)
      : error;
  }
  return prune(props, validator.shape);
}

function wrapped({ name, declared: { tag = "div" } }: Component, attributes: string, markup: string): string {
  return `<${tag} live-component="${escapeHtml(name)}" ${attributes}>${markup}</${tag}>`;
}

/** When the page's request began, by the store's clock. Its user may have been disconnected while it was answered. */
async function signedInAt(page: Page, { parts }: Component): Promise<number> {
  if (!page.context.user) return 0;
  const { disconnects } = parts.streams;
  const startedAt = "startedAt" in page ? Number(page.startedAt) : 0;
  const elapsed = startedAt > 0 ? Math.floor(performance.now() - startedAt) : 0;
  return disconnects.countFrom((await disconnects.now()) - elapsed, page.context);
}

async function mounted(component: Component, { lazy, ...rest }: Record<string, unknown>, page: Page): Promise<string> {
  const { name, parts, keep } = component;
  const isProp = component.props?.shape.fields.has("lazy");
  const isLazy = isProp ? false : Boolean(lazy);
  const { user, locals, language, csrfToken } = page.context;
  const props = await checkedProps(component, isProp ? { lazy, ...rest } : rest, page);
  const captured = Object.values(rest).flatMap((value) =>
    value instanceof Derived ? [[value.text, value.whenRaw] as const] : [],
  );
  const query = page.input.query as Record<string, string | string[] | undefined>;
  const fresh: Saved = {
    component: name,
    props,
    context: { user, locals, language, csrfToken },
    positions: {},
    query: component.url?.pick((field) => [query[field] ?? []].flat()),
    captured: captured.length > 0 ? captured : undefined,
  };
  component.requireReach(fresh, (stream) => hasChosenProp(props, stream, page));
  const id = newInstanceId(await signedInAt(page, component));
  const { saved, pushes = [] } = isLazy ? { saved: fresh } : await component.mount(fresh, page.enclosing);
  const markup = isLazy ? "" : await component.render(saved, await lookAtFollowed(component, saved));
  await parts.instances.write(id, 0, keep.ttl, { ...saved, served: { digest: digest(markup), pushes } });
  const token = parts.tokens.sign(id, Boolean(user), parts.tokens.cookiesFor(page));
  return wrapped(component, `live-id="${token}"${isLazy ? " live-lazy" : ""}`, markup);
}

/** What `{% component %}` gives. A component that fails leaves a gap, and the rest of the page is served. */
export async function firstRender(
  components: ReadonlyMap<string, Component>,
  name: string,
  props: Record<string, unknown>,
  page: Page | undefined,
): Promise<string> {
  const component = components.get(name);
  if (!component)
    throw new Error(
      `There is no component named "${name}". ${suggest(name, [...components.keys()], "Declare it under components")}`,
    );
  if (!page)
    throw new Error("A component can be mounted only in the view of a request, and not inside another component");
  try {
    return await mounted(component, props, page);
  } catch (error) {
    const { message } = failureOf(error, { kind: "component", name, logFields: page.logFields }, component.parts);
    return wrapped(component, 'class="live-error"', component.parts.production ? "" : escapeHtml(message));
  }
}
