import type { QueryValues } from "../protocol.ts";

/** The field whose typing made the current history entry. More typing there changes that entry. */
let typedIn: Element | undefined;

/** With a `cause`, which is what the user acted on, it is a step that Back can undo. Other parameters stay as they are. */
export function showInAddress(values: QueryValues, cause: Element | undefined): void {
  const url = new URL(location.href);
  const changed = Object.entries(values).filter(
    ([name, list]) => JSON.stringify(url.searchParams.getAll(name)) !== JSON.stringify(list),
  );
  if (changed.length === 0) return;
  for (const [name, list] of changed) {
    url.searchParams.delete(name);
    for (const value of list) url.searchParams.append(name, value);
  }
  if (!cause || cause === typedIn) history.replaceState(history.state, "", url);
  else history.pushState(null, "", url);
  if (cause)
    typedIn = cause.matches(
      "textarea, input:not([type=checkbox], [type=radio], [type=button], [type=submit], [type=hidden])",
    )
      ? cause
      : undefined;
}

export function onBackOrForward(listener: () => void): void {
  addEventListener("popstate", () => {
    typedIn = undefined;
    listener();
  });
}
