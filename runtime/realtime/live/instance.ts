import { digest } from "../../base/json/digest.ts";
import { failureOf } from "../channels/failure.ts";
import type { Entry, StreamKey } from "../channels/streams/entry.ts";
import type { Batch, Member } from "../channels/streams/hub.ts";
import { ChosenFiles, type EventFiles } from "./chosen-files.ts";
import type { Component, Step } from "./component.ts";
import { patchBetween } from "./diff.ts";
import { handleEvent } from "./events.ts";
import { FOLLOW_MS, type Followed, isWorthPolling, lookAtFollowed } from "./follow.ts";
import { replayed } from "./messages.ts";
import type { EventMessage, ToBrowser } from "./protocol.ts";
import type { Pulls } from "./pulls.ts";
import { newInstanceId, type Saved, sinceOf } from "./saved.ts";

export interface Browser {
  /** Names the page, among all that may come to hold this instance. */
  readonly page: string;
  readonly pulls: Pulls;
  send(message: Omit<ToBrowser, "ref">): void;
  tokenFor(id: string, hasUser: boolean): string;
}

const MAX_WAITING = 1000;

/** A component on a connected page. All that happens to it is handled in order, and saved before it is shown. */
export class Instance implements Member {
  readonly #streams: StreamKey[];
  readonly #timers: NodeJS.Timeout[] = [];
  #lastTask: Promise<void> = Promise.resolve();
  readonly #files: ChosenFiles;
  /** While files arrive: the last of the events that wait for them. Broadcasts and ticks do not wait. */
  #lastBehindFiles: Promise<void> | undefined;
  #waitingEvents = 0;
  #query: string | undefined;
  /** What has been broadcast and not yet handled. Undefined if too much has, and it must start afresh. */
  #arrived: [StreamKey, Entry][] | undefined = [];
  readonly #due = new Set<() => Promise<void>>();
  #markup: string | undefined;
  #followed: Followed = {};
  #followPolls = 0;
  #ended = false;
  #isRevoked = false;

  constructor(
    private readonly component: Component,
    private readonly browser: Browser,
    private id: string,
    private saved: Saved,
    private version: number,
  ) {
    this.#streams = component.streamsOf(saved);
    this.#files = new ChosenFiles(browser.pulls, (pull) => browser.send({ pull }));
  }

  start(): void {
    const { component } = this;
    const { streams } = component.parts;
    const repeat = (interval: number, task: () => Promise<void>): number =>
      this.#timers.push(setInterval(() => this.#once(task), interval));
    component.count++;
    const joined = Promise.all(
      this.#streams.flatMap((stream) => [streams.hub.join(stream, this), streams.keep(stream, component.keep)]),
    );
    this.#enqueue(async () => {
      await joined;
      // Writing it takes it over from any socket that has not yet been found dead.
      const saved = { ...this.saved, served: undefined };
      await this.#show(
        saved.state ? { saved, accepted: true, pushes: this.saved.served?.pushes } : await component.mount(saved),
      );
    });
    this.#once(this.#catchUp);
    repeat(component.keep.ttl / 3, () => this.#save(undefined));
    if (component.every) repeat(component.every, this.#tick);
    if (component.follows.length > 0) repeat(FOLLOW_MS, this.#follow);
  }

  onEvent(event: EventMessage): void {
    const { seq } = event;
    if (this.#waitingEvents >= MAX_WAITING) {
      this.browser.send({ ack: seq, error: `At most ${MAX_WAITING} events may wait for a component` });
      return;
    }
    this.#waitingEvents++;
    if (!event.files && !this.#lastBehindFiles) return void this.#handle(event, []);
    const turn = (this.#lastBehindFiles ?? Promise.resolve()).then(async () => {
      // The page sends them again on its next socket.
      if (this.#ended) return;
      try {
        const shape = this.#wasHandled(event) ? undefined : this.component.events.get(event.name)?.validator.shape;
        await this.#handle(event, await this.#files.receive(event, shape));
      } catch (error) {
        this.#waitingEvents--;
        if (!this.#ended) this.#report(error, seq);
      }
      if (this.#lastBehindFiles === turn) this.#lastBehindFiles = undefined;
    });
    this.#lastBehindFiles = turn;
  }

  #wasHandled({ seq }: EventMessage): boolean {
    const { handled } = this.saved;
    return handled?.page === this.browser.page && handled.seq >= seq;
  }

  #handle(event: EventMessage, files: EventFiles): Promise<void> {
    const { seq } = event;
    this.#enqueue(async () => {
      if (this.#isRevoked) return;
      const { page } = this.browser;
      const { handled, state } = this.saved;
      if (handled && this.#wasHandled(event))
        return this.browser.send({ ack: seq, accepted: handled.seq > seq || handled.accepted });
      if (!state) throw new Error("The component could not be mounted");
      const step = await handleEvent(this.component, this.saved, event, files);
      // After Back the address may be one to correct, though the state is as it was.
      if (event.notice) this.#query = undefined;
      await this.#show({ ...step, saved: { ...step.saved, handled: { page, seq, accepted: step.accepted } } }, seq);
      if (step.accepted && event.files && !event.touched) await this.#files.discard(event.files.map(({ id }) => id));
    }, seq);
    this.#lastTask = this.#lastTask.finally(() => this.#waitingEvents--);
    return this.#lastTask;
  }

  deliver({ stream, entries }: Batch): void {
    for (const entry of entries)
      if (this.#arrived && this.#arrived.push([stream, entry]) > MAX_WAITING) this.#arrived = undefined;
    this.#once(this.#absorbArrived);
  }

  onGap(): void {
    this.#once(this.#catchUp);
  }

  /** Its state stays in the store for `keep` from now, for the page to come back to. */
  async end(keep = this.component.keep.ttl): Promise<void> {
    const { lifecycle, parts } = this.component;
    for (const timer of this.#timers) clearInterval(timer);
    for (const stream of this.#streams) parts.streams.hub.leave(stream, this);
    this.component.count--;
    this.#ended = true;
    this.#enqueue(async () => {
      await this.#files.discard();
      // If another socket has it already, this changes nothing.
      await parts.instances.write(this.id, this.version, keep).catch(() => undefined);
      const { state, props } = this.saved;
      if (state) await lifecycle.unmount?.({ state, props }, this.component.callOptions(this.saved));
    });
    await this.#lastTask;
  }

  /** Ends it for good. Events that are still waiting are not handled, as they would run as its user. */
  revoke(): Promise<void> {
    this.#isRevoked = true;
    return this.end(0);
  }

  readonly #tick = async (): Promise<void> => {
    const { component, saved } = this;
    const { tick } = component.lifecycle;
    await this.#show(await (saved.state && tick ? component.run(tick, saved) : component.mount(saved)));
  };

  readonly #follow = async (): Promise<void> => {
    if (isWorthPolling(this.#followed, ++this.#followPolls)) await this.#show({ saved: this.saved, accepted: true });
  };

  readonly #absorbArrived = (): Promise<void> => {
    const arrived = this.#arrived;
    this.#arrived = [];
    return this.#absorb(arrived);
  };

  readonly #catchUp = async (): Promise<void> => {
    const { keep, parts } = this.component;
    const replays = await Promise.all(
      this.#streams.map(async (stream) => ({
        stream,
        ...(await parts.streams.history.replay(stream, this.saved.positions[stream], keep)),
      })),
    );
    const missed = replays.flatMap(({ stream, entries }) =>
      entries.map((entry): [StreamKey, Entry] => [stream, entry]),
    );
    await this.#absorb(replays.every(({ isComplete }) => isComplete) ? missed : undefined);
  };

  /** With no `message` handler, or no way to know what was missed, mounting again is how it comes up to date. */
  async #absorb(arrived: readonly [StreamKey, Entry][] | undefined): Promise<void> {
    const { component } = this;
    const { message } = component.lifecycle;
    const isNew = ([stream, { kind, epoch, offset, after }]: [StreamKey, Entry]): boolean => {
      const position = this.saved.positions[stream];
      return (
        !kind &&
        !after?.some((other) => this.#streams.includes(other)) &&
        !(position && epoch === position.epoch && offset <= position.offset)
      );
    };
    const news = arrived?.filter(isNew);
    if (news?.length === 0) return;
    if (!news || !message || !this.saved.state) return this.#show(await component.mount(this.saved));
    await this.#show(await replayed(component, message, this.saved, news, (error) => this.#report(error)));
  }

  /** If it cannot be rendered or saved, the last good state and view stand. */
  async #show({ saved, redirect, accepted, pushes = [], resetForm }: Step, ack?: number): Promise<void> {
    const followed = await lookAtFollowed(this.component, saved, this.#followed);
    const markup = await this.component.render(saved, followed);
    const former = this.#markup;
    const isAsServed = former === undefined && this.saved.served?.digest === digest(markup);
    const query = this.component.url?.write(saved.state ?? {}, saved.urlDefaults);
    if (saved !== this.saved || former === undefined) await this.#save(saved);
    if (saved !== this.saved) this.#followPolls = 0;
    [this.saved, this.#markup, this.#followed] = [saved, markup, followed];
    const message: Omit<ToBrowser, "ref"> = {
      ...(former === undefined ? { html: markup } : markup !== former && { patch: patchBetween(former, markup) }),
      ...(isAsServed && { isAsServed }),
      ...(ack !== undefined && { ack, accepted }),
      ...(redirect && { redirect }),
      ...(pushes.length > 0 && { pushes }),
      ...(resetForm !== undefined && { resetForm }),
      ...(query && JSON.stringify(query) !== this.#query && { query }),
    };
    this.#query = JSON.stringify(query);
    if (Object.keys(message).length > 0) this.browser.send(message);
  }

  async #save(saved: Saved | undefined): Promise<void> {
    const { parts, keep } = this.component;
    if (await parts.instances.write(this.id, this.version, keep.ttl, saved)) {
      this.version++;
      return;
    }
    // Another socket has it now: the page's next one, or that of a copied tab. This one goes on as an instance of its own.
    const id = newInstanceId(sinceOf(this.id));
    await parts.instances.write(id, 0, keep.ttl, saved ?? this.saved);
    [this.id, this.version] = [id, 1];
    this.browser.send({ token: this.browser.tokenFor(id, Boolean(this.saved.context.user)) });
  }

  /** Queues a task unless it is queued already, so that timers and bursts do not pile up behind a slow handler. */
  #once(task: () => Promise<void>): void {
    if (this.#due.has(task)) return;
    this.#due.add(task);
    this.#enqueue(async () => {
      this.#due.delete(task);
      if (!this.#ended) await task();
    });
  }

  #enqueue(task: () => Promise<void>, ack?: number): void {
    this.#lastTask = this.#lastTask.then(task).catch((error) => this.#report(error, ack));
  }

  #report(error: unknown, ack?: number): void {
    const { name, parts } = this.component;
    this.browser.send({ ack, error: failureOf(error, { kind: "component", name }, parts).message });
  }
}
