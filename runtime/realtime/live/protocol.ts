// What the browser and the server say to each other. `ref` is the page's own number for a component.

export const SOCKET_PATH = "/_live/socket";
export const PULSE_MS = 15_000;

/** Turns the last markup into the next: a positive number keeps that much, a negative one drops it, and text is put in. */
export type Patch = (number | string)[];

export interface EventMessage {
  readonly type: "event";
  readonly ref: number;
  readonly name: string;
  /** Counts this page's events for the component, so that one sent again after a reconnection is handled once. */
  readonly seq: number;
  readonly fields: [name: string, value: string][];
  /** Whether the fields are a whole form. */
  readonly isForm?: boolean;
  /** For a change: the fields that have been edited, which are the only ones whose errors are shown. */
  readonly touched?: string[];
  /** From a hook, in place of `fields`. */
  readonly data?: unknown;
  readonly files?: ChosenFile[];
  /** With no name: the form was reset, or Back or Forward has brought this query string. */
  readonly notice?: { readonly reset: true } | { readonly query: string };
}

/** The server asks for its bytes, if the event declares the field and it has not got them yet. */
export interface ChosenFile {
  /** The same for as long as the file stays chosen. */
  readonly id: number;
  readonly field: string;
  readonly name: string;
  readonly type: string;
  readonly size: number;
}

/** Is answered by a binary frame: `number` in PULL_HEADER bytes, and then those of the file. */
export interface Pull {
  readonly number: number;
  readonly seq: number;
  readonly file: number;
  readonly from: number;
  readonly to: number;
  /** Of all the event's files, once this has arrived. */
  readonly loaded: number;
  readonly total: number;
}

export const PULL_HEADER = 4;

export const MAX_PUSHED_LENGTH = 512 * 1024;

export type Push = [name: string, data?: unknown];

/** The values of each parameter that a component keeps in the query string. */
export type QueryValues = Record<string, string[]>;

export type ToServer =
  | { readonly type: "attach"; readonly ref: number; readonly token: string; readonly page: string }
  | { readonly type: "detach"; readonly ref: number }
  | EventMessage;

export interface ToBrowser {
  readonly ref: number;
  /** The whole markup, on attaching. */
  html?: string;
  /** That markup is what the page was served with. */
  isAsServed?: boolean;
  patch?: Patch;
  pushes?: Push[];
  query?: QueryValues;
  /** Puts back the fields of the form that sends this event. If it is empty, of the answered event's form, or else all. */
  resetForm?: string;
  pull?: Pull;
  /** The event that this answers. It was `accepted` unless it failed, or failed validation. */
  ack?: number;
  accepted?: boolean;
  error?: string;
  redirect?: string;
  /** To use from now on. */
  token?: string;
  /** The component has expired or is not this browser's, so only a new page can bring it back. */
  gone?: true;
}

export function applyPatch(before: string, patch: Patch): string {
  let after = "";
  let at = 0;
  for (const step of patch) {
    if (typeof step === "string") after += step;
    else if (step > 0) after += before.slice(at, at + step);
    if (typeof step === "number") at += Math.abs(step);
  }
  return after;
}
