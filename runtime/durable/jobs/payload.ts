import type { Origin } from "../../base/logging/origin.ts";

/** What travels with a job's input. */
export interface Envelope extends Origin {
  /** Its input is checked when it runs. */
  readonly unchecked?: true;
  /** Why it must not run. It is stored only to become a dead letter. */
  readonly refusal?: string;
  /** The tick of the schedule that enqueued it. */
  readonly scheduledFor?: string | undefined;
  /** In place of the declared number. */
  readonly retries?: number | undefined;
}

/** The envelope's JSON, or nothing, then a newline, then the input's JSON, which no one has to parse on the way. */
export function packEnvelope(envelope: object): string {
  const text = JSON.stringify(envelope);
  return text === "{}" ? "\n" : `${text}\n`;
}

let last = { text: "", envelope: {} };

/** Jobs that were enqueued together share an envelope, so it must not be changed. */
export function unpack<E extends Envelope = Envelope>(payload: string): { envelope: Readonly<E>; input: string } {
  const end = payload.indexOf("\n");
  const text = payload.slice(0, end);
  if (text !== last.text) last = { text, envelope: end === 0 ? {} : JSON.parse(text) };
  return { envelope: last.envelope as E, input: payload.slice(end + 1) };
}
