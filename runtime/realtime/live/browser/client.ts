// The browser's side of live components.
import { onBackOrForward } from "./address.ts";
import { bindEvents } from "./bindings.ts";
import { askBeforeActing } from "./confirm.ts";
import { connect, type Send } from "./connection.ts";
import { watchComposition } from "./fields.ts";
import { definitions, type Hook } from "./hooks.ts";
import { Mounted } from "./mounted.ts";
import { catchUpOnTyping, undoRestoring } from "./restored.ts";

const byRef = new Map<number, Mounted>();
const byRoot = new WeakMap<Element, Mounted | undefined>();
let send: Send | undefined;
let lastRef = 0;

function showConnected(isConnected: boolean): void {
  document.documentElement.classList.toggle("live-disconnected", !isConnected);
  for (const mounted of byRef.values()) isConnected ? mounted.attach() : mounted.setConnected(false);
}

function start(root: Element): void {
  send ??= connect({
    onOpen: () => showConnected(true),
    onClose: () => showConnected(false),
    onMessage: (message) => byRef.get(message.ref)?.receive(message),
  });
  const mounted = new Mounted(++lastRef, root, send);
  byRef.set(mounted.ref, mounted);
  byRoot.set(root, mounted);
  mounted.attach();
  undoRestoring(root);
  catchUpOnTyping(root);
  mounted.hooks.refresh();
}

const lazy = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      if (!isIntersecting || byRoot.get(target)) continue;
      lazy.unobserve(target);
      start(target);
    }
  },
  { rootMargin: "200px" },
);

/** Components may also come and go by a script of the page's own. */
function scan(): void {
  for (const [ref, { root, hooks }] of byRef) {
    if (root.isConnected) continue;
    hooks.refresh();
    byRef.delete(ref);
    byRoot.delete(root);
    send?.({ type: "detach", ref });
  }
  for (const root of document.querySelectorAll("[live-id]")) {
    if (byRoot.has(root)) continue;
    byRoot.set(root, undefined);
    if (root.hasAttribute("live-lazy")) lazy.observe(root);
    else start(root);
  }
}

function hook(name: string, definition: Hook): void {
  definitions.set(name, definition);
  for (const { hooks } of byRef.values()) hooks.refresh();
}

Object.assign(window, { live: { hook } });
onBackOrForward(() => {
  for (const mounted of byRef.values()) {
    if (mounted.hasQuery) void mounted.push("", { fields: [], notice: { query: location.search } }, mounted.root);
  }
});
// The browser may fill the fields in as late as this.
addEventListener("pageshow", ({ persisted }) => {
  if (persisted) return;
  setTimeout(() => {
    for (const { root } of byRef.values()) undoRestoring(root);
  });
});
watchComposition();
askBeforeActing();
bindEvents((element) => byRoot.get(element.closest("[live-id]") ?? element));
new MutationObserver(scan).observe(document, { childList: true, subtree: true });
scan();
dispatchEvent(new Event("live:ready"));
