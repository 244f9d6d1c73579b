import { type Context, Hash, type Liquid, Tag, type TagToken, type TopLevelToken, toValue } from "liquidjs";
import { Derived, Html, unescapeHtml } from "./html.ts";
export const CLIENT_PATH = "/_live/client.js";

export type MountComponent = (name: string, props: Record<string, unknown>) => Promise<string>;

/** `{% component "counter", start: 5 %}`. Its name is written out, so that `validate` can check it. */
export class ComponentTag extends Tag {
  readonly component: string;
  readonly #props: Hash;

  constructor(token: TagToken, remaining: TopLevelToken[], liquid: Liquid) {
    super(token, remaining, liquid);
    const name = this.tokenizer.readQuoted();
    this.tokenizer.assert(name, 'component needs a name in quotes, as in {% component "counter" %}');
    this.component = name?.content ?? "";
    this.#props = new Hash(this.tokenizer);
    this.tokenizer.assert(this.tokenizer.remaining().trim() === "", "props are written as name: value");
  }

  *render(context: Context): Generator<unknown, unknown, Record<string, unknown>> {
    const props = Object.entries(yield this.#props.render(context)).map(([name, value]) => [
      name,
      value instanceof Html
        ? new Derived(unescapeHtml(value.markup), value.markup)
        : value instanceof Derived
          ? value
          : toValue(value),
    ]);
    const { mountComponent } = context.globals as { mountComponent: MountComponent };
    return yield mountComponent(this.component, Object.fromEntries(props));
  }
}

export const liveScript = (basePath: string): string =>
  `<script type="module" src="${basePath}${CLIENT_PATH}"></script>`;
