// A live page must untick a box that the server has declined, but not one that the view leaves to the user. Their markup
// is the same, and only the view's source tells them apart.
import { type Context, Tag } from "liquidjs";

const RAW = String.raw`\{%-?\s*raw\s*-?%\}[\s\S]*?(?:\{%-?\s*endraw\s*-?%\}|$)`;
const CHOICE = new RegExp(String.raw`${RAW}|<(?:input|option)(?=(\s(?:\{%[^%]*%\}|\{\{[^}]*\}\}|[^<>{])*)>)`, "gi");
const IS_DECIDED = /%\}[^{]*\b(?:checked|selected)\b[^{]*\{%|\{\{[^}]*(?:checked|selected)/i;

export const markBoundChoices = (source: string): string =>
  source.replace(CHOICE, (found, attributes = "") =>
    IS_DECIDED.test(attributes) ? `${found}{% live_bound %}` : found,
  );

export class BoundChoiceTag extends Tag {
  render({ globals }: Context): string {
    return (globals as { isLive?: boolean }).isLive ? " live-bound" : "";
  }
}
