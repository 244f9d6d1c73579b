import { BYTES_WRITTEN, Out, type OutKind, POSTED, WRITTEN } from "../protocol.ts";
import { link, shared } from "./link.ts";
import { uncharged } from "./zone.ts";

const { counters, results } = shared;
/** A process shares no memory with the host. */
const isShared = link.node === undefined;
const MOST_BYTES_PER_UNIT = 3;
const LONG_LINE = 1024;
/** In one batch. Past this, the isolate waits for the host. */
const MOST_POSTED = 4 * 2 ** 20;
const MOST_MARK_BYTES = 64;

/** Lines come from JSON.stringify, which leaves no lone surrogate. */
function writeUtf8(text: string, start: number): number {
  let at = start;
  for (let index = 0; index < text.length; index++) {
    let code = text.charCodeAt(index);
    if (code < 0x80) {
      results[at++] = code;
      continue;
    }
    if (code < 0x800) results[at++] = 0xc0 | (code >> 6);
    else {
      if ((code & 0xfc00) !== 0xd800) results[at++] = 0xe0 | (code >> 12);
      else {
        code = 0x10000 + ((code & 0x3ff) << 10) + (text.charCodeAt(++index) & 0x3ff);
        results[at++] = 0xf0 | (code >> 18);
        results[at++] = 0x80 | ((code >> 12) & 0x3f);
      }
      results[at++] = 0x80 | ((code >> 6) & 0x3f);
    }
    results[at++] = 0x80 | (code & 0x3f);
  }
  return at;
}

/** They belong to a line that follows. */
export function sendBytes(bytes: Uint8Array): void {
  const start = counters[BYTES_WRITTEN] ?? 0;
  if (!isShared || start + bytes.length > shared.bytes.length) {
    // A view would take along all of its buffer.
    const exact = new Uint8Array(bytes);
    uncharged(() => link.spill(exact));
    return;
  }
  shared.bytes.set(bytes, start);
  counters[BYTES_WRITTEN] = start + bytes.length;
  send(Out.bytes, bytes.length, String(start));
}

/** V8 copies a long text faster than it could be encoded here, and the isolate need not wait for the host to take it. */
function post(kind: OutKind, id: number, json: string): boolean {
  const posted = (counters[POSTED] ?? 0) + json.length;
  if (posted > MOST_POSTED || Atomics.load(counters, WRITTEN) + MOST_MARK_BYTES >= results.length) return false;
  counters[POSTED] = posted;
  link.post(json);
  send(Out.posted, id, kind);
  return true;
}

export function send(kind: OutKind, id: number, json: string): void {
  if (isShared && json.length >= LONG_LINE && post(kind, id, json)) return;
  const head = `${kind}${id} `;
  const start = Atomics.load(counters, WRITTEN);
  if (!isShared || start + head.length + json.length * MOST_BYTES_PER_UNIT >= results.length) {
    uncharged(() => link.spill(`${head}${json}\n`));
    return;
  }
  const end = writeUtf8(json, writeUtf8(head, start));
  results[end] = 10;
  Atomics.store(counters, WRITTEN, end + 1);
}
