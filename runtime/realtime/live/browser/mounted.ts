import { applyPatch, type EventMessage, type Pull, type ToBrowser } from "../protocol.ts";
import { showInAddress } from "./address.ts";
import type { Send } from "./connection.ts";
import { choicesOf, noteFollowed } from "./declined.ts";
import { Disabled } from "./disable.ts";
import type { EventData } from "./event-data.ts";
import { keepingValues, revert, startAfresh, syncFields, takeAsApplied, tick } from "./fields.ts";
import { Hooks } from "./hooks.ts";
import { Morpher } from "./morph.ts";
import { chunkFor, describeFile, showProgress } from "./uploads.ts";

interface Pending {
  readonly message: EventMessage;
  readonly files: [string, File][];
  /** The element that names the event, and the one that the user acted on. */
  readonly source: Element;
  readonly target: Element | undefined;
  readonly at: number;
  readonly isSubmit: boolean;
  resolve(wasAccepted: boolean): void;
}

const PAGE = Math.random().toString(36).slice(2);
const RELOAD_GAP_MS = 10_000;

/** Not again and again, in case a new page fares no better, as when cookies are blocked. */
function reload(): void {
  if (Date.now() - Number(sessionStorage.getItem("live-reloaded")) < RELOAD_GAP_MS) return;
  sessionStorage.setItem("live-reloaded", String(Date.now()));
  location.reload();
}

function follow(url: string): void {
  if (/^https?:$/.test(new URL(url, location.href).protocol)) location.assign(url);
}

const isNavigation = ({ message: { notice } }: Pending): boolean => notice !== undefined && "query" in notice;

/** One component on the page. */
export class Mounted {
  /** Events that are waiting out a debounce, each with the way to send it now. */
  readonly debounced = new Map<Attr, () => void>();
  readonly hooks: Hooks;
  /** Whether it keeps state in the query string. */
  hasQuery = false;
  readonly #morpher: Morpher;
  readonly #disabled = new Disabled();
  #pending: Pending[] = [];
  #markup: string | undefined;
  #seq = 0;
  #seen = 0;

  constructor(
    readonly ref: number,
    readonly root: Element,
    private readonly send: Send,
  ) {
    this.#morpher = new Morpher(root);
    this.hooks = new Hooks(root, (element, name, data) => this.push(name, { fields: [], data }, element));
  }

  /** Events that were not answered go again. The server knows those that it has handled. */
  attach(): void {
    this.send({ type: "attach", ref: this.ref, token: this.root.getAttribute("live-id") ?? "", page: PAGE });
    for (const { message } of this.#pending) this.send(message);
  }

  setConnected(isConnected: boolean): void {
    this.root.classList.toggle("live-connected", isConnected);
    this.root.classList.toggle("live-disconnected", !isConnected);
  }

  isSubmitting(form: Element): boolean {
    return this.#pending.some(({ source, isSubmit }) => isSubmit && source === form);
  }

  isWaitingFor(element: Element): boolean {
    return this.#pending.some(({ source }) => source === element);
  }

  /** Resolves with whether the event was accepted. */
  push(name: string, { files = [], ...event }: EventData, source: Element, target?: Element): Promise<boolean> {
    const chosen = files.length > 0 && { files: files.map(describeFile) };
    const message: EventMessage = { type: "event", ref: this.ref, seq: ++this.#seq, name, ...event, ...chosen };
    // Now, so that data which is no JSON is its sender's error.
    const sent: EventMessage = JSON.parse(JSON.stringify(message));
    const isSubmit = event.isForm === true && !event.touched;
    return new Promise((resolve) => {
      this.#pending.push({ message: sent, files, source, target, at: tick(), isSubmit, resolve });
      this.#showPending();
      this.send(sent);
    });
  }

  receive(message: ToBrowser): void {
    const { root } = this;
    const { html, patch, ack, accepted, error, redirect, token, gone, query, pull } = message;
    if (pull) return void this.#upload(pull);
    const answered = this.#pending.find((pending) => pending.message.seq === ack);
    this.#pending = this.#pending.filter((pending) => pending !== answered);
    answered?.source.classList.remove("live-pending");
    this.#disabled.release();
    if (answered && !error) this.#seen = answered.at;
    if (token) root.setAttribute("live-id", token);
    if (html !== undefined || patch) this.#render(message);
    if (html !== undefined || gone) this.setConnected(!gone);
    if (error || patch || answered || html !== undefined) root.classList.toggle("live-error", Boolean(error));
    if (error) console.error(`${root.getAttribute("live-component")}: ${error}`);
    this.#settleFields(message, answered);
    this.#showPending();
    if (query) this.hasQuery = true;
    // An older answer must not undo a Back that the server has yet to see.
    if (query && !this.#pending.some(isNavigation))
      showInAddress(query, answered && !isNavigation(answered) ? (answered.target ?? answered.source) : undefined);
    this.hooks.refresh(message.pushes);
    answered?.resolve(accepted === true);
    if (redirect) follow(redirect);
    if (gone) reload();
  }

  #render({ html, patch = [], isAsServed = false }: ToBrowser): void {
    const isFirst = this.#markup === undefined;
    const markup = html ?? applyPatch(this.#markup ?? "", patch);
    this.#markup = markup;
    keepingValues(this.root, () => this.#morpher.morph(markup, isFirst && isAsServed));
    if (isFirst && isAsServed) takeAsApplied(this.root);
    this.root.removeAttribute("live-lazy");
  }

  #settleFields({ accepted = false, resetForm }: ToBrowser, answered: Pending | undefined): void {
    const { isForm, touched } = answered?.message ?? {};
    const isEcho = isForm === true || touched !== undefined;
    const isBusy = this.#pending.length + this.debounced.size > 0;
    const followed = syncFields(this.root, { seen: this.#seen, isBusy, isEcho });
    if (touched && accepted) noteFollowed(followed);
    for (const form of resetForm === undefined ? [] : this.#formsFor(resetForm, answered))
      startAfresh(form, answered?.at);
    if (!answered) return;
    const { source, target, at, isSubmit, files } = answered;
    if (isSubmit && accepted) startAfresh(source, at);
    else revert(choicesOf(source, target, accepted), at);
    if (files.length > 0) showProgress(source, 0, 1);
  }

  #formsFor(event: string, answered: Pending | undefined): Element[] {
    const all = [...this.root.querySelectorAll("form")];
    const sends = (form: Element): boolean =>
      ["live-submit", "live-change"].some((name) => form.getAttribute(name) === event);
    if (event !== "" && all.some(sends)) return all.filter(sends);
    const own = answered?.source.closest("form");
    return own ? [own] : event === "" ? all : [];
  }

  async #upload(pull: Pull): Promise<void> {
    const pending = this.#pending.find(({ message }) => message.seq === pull.seq);
    this.send(await chunkFor(pull, pending?.files ?? []));
    if (pending) showProgress(pending.source, pull.loaded, pull.total);
  }

  #showPending(): void {
    this.root.classList.toggle("live-pending", this.#pending.length > 0);
    for (const { source, isSubmit } of this.#pending) {
      source.classList.add("live-pending");
      this.#disabled.cover(source, isSubmit);
    }
  }
}
