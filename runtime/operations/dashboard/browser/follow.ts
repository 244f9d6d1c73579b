import { Morpher } from "../../../realtime/live/browser/morph.ts";

const EVERY_MS = 2000;
const TIMEOUT_MS = 10_000;

const byId = (id: string): HTMLElement | null => document.getElementById(id);

/** Rows must not move under a pointer that is about to press a button, nor text under a selection. */
function isWanted(): boolean {
  const isAiming = document.querySelector("td button:hover") !== null && matchMedia("(hover: hover)").matches;
  const isChecked = (byId("follow") as HTMLInputElement | null)?.checked === true;
  return isChecked && !document.hidden && !isAiming && getSelection()?.isCollapsed !== false;
}

async function refresh(content: HTMLElement, morpher: Morpher): Promise<void> {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (response.status === 401) return location.reload();
  const next = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("content");
  if (!next || response.status >= 500) throw new Error(`The page gave ${response.status}`);
  if (!isWanted()) return;
  morpher.morph(next.innerHTML, false);
  content.toggleAttribute("data-live", next.hasAttribute("data-live"));
}

/** Fetches the page again and again, for as long as it says that it may still change. */
export async function follow(): Promise<void> {
  const content = byId("content");
  if (!content) return;
  const morpher = new Morpher(content);
  while (content.hasAttribute("data-live")) {
    await new Promise((resolve) => setTimeout(resolve, EVERY_MS));
    if (!isWanted()) continue;
    const isFresh = await refresh(content, morpher).then(
      () => true,
      () => false,
    );
    byId("stale")?.toggleAttribute("hidden", isFresh);
  }
}
