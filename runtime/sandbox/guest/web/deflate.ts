// zlib's loops, as generators: output is made a piece at a time, so a small input that expands greatly needs no memory.
import { library } from "../library.ts";

export interface Codec {
  push(input: Uint8Array): Iterable<Uint8Array>;
  /** Gives all that has been pushed so far. */
  flush(): Iterable<Uint8Array>;
  finish(): Iterable<Uint8Array>;
}

/** zlib's own. */
export interface Tuning {
  readonly level?: number;
  readonly windowBits?: number;
  readonly memLevel?: number;
  readonly strategy?: number;
  readonly dictionary?: Uint8Array;
}

const zlib = library("deflate");
type ZStream = InstanceType<typeof zlib.ZStream>;

const PIECE_BYTES = 65_536;
const DEFAULT_LEVEL = -1;
const DEFLATED = 8;
const MEMORY_LEVEL = 8;
const SYNC_FLUSH = 2;
const NOTHING = new Uint8Array(0);

/** zlib takes the format as part of the window's size. */
function windowBitsOf(format: string, { windowBits = 15 }: Tuning): number {
  const bits = { deflate: windowBits, "deflate-raw": -windowBits, gzip: windowBits + 16 }[format];
  if (typeof bits !== "number") throw new TypeError(`The format must be gzip, deflate or deflate-raw, not ${format}`);
  return bits;
}

const failure = (message: string, code: string): TypeError => Object.assign(new TypeError(message), { code });

function newStream(): ZStream {
  return Object.assign(new zlib.ZStream(), { output: new Uint8Array(PIECE_BYTES) });
}

/** Repeats `step` until it has taken the input and has no more to give. */
function* pieces(stream: ZStream, input: Uint8Array, step: () => void): Generator<Uint8Array> {
  Object.assign(stream, { input, next_in: 0, avail_in: input.length });
  do {
    Object.assign(stream, { next_out: 0, avail_out: PIECE_BYTES });
    step();
    if (stream.next_out > 0) yield stream.output.slice(0, stream.next_out);
  } while (stream.avail_in > 0 || stream.avail_out === 0);
}

export function compressor(format: string, tuning: Tuning = {}): Codec {
  const { level = DEFAULT_LEVEL, memLevel = MEMORY_LEVEL, strategy = zlib.Z_DEFAULT_STRATEGY, dictionary } = tuning;
  const stream = newStream();
  // zlib refuses a raw window of 8 bits, so Node makes it 9.
  const bits = windowBitsOf(format, format === "deflate-raw" && tuning.windowBits === 8 ? { windowBits: 9 } : tuning);
  if (zlib.zlibDeflateInit2(stream, level, DEFLATED, bits, memLevel, strategy as 0) !== zlib.Z_OK) {
    throw new RangeError("level, windowBits, memLevel or strategy is out of range");
  }
  if (dictionary) zlib.zlibDeflateSetDictionary(stream, dictionary);
  return {
    push: (input) => pieces(stream, input, () => zlib.zlibDeflate(stream, zlib.Z_NO_FLUSH)),
    flush: () => pieces(stream, NOTHING, () => zlib.zlibDeflate(stream, SYNC_FLUSH)),
    finish: () => pieces(stream, NOTHING, () => zlib.zlibDeflate(stream, zlib.Z_FINISH)),
  };
}

/** Node's zlib ignores what follows the compressed data, where the web's streams refuse it. */
export function decompressor(format: string, tuning: Tuning = {}, ignoresRest = false): Codec {
  const { dictionary } = tuning;
  const stream = newStream();
  if (zlib.zlibInflateInit2(stream, windowBitsOf(format, tuning)) !== zlib.Z_OK) {
    throw new RangeError("windowBits is out of range");
  }
  if (dictionary && format === "deflate-raw") zlib.zlibInflateSetDictionary(stream, dictionary);
  let hasEnded = false;
  const step = (): void => {
    if (hasEnded) {
      if (ignoresRest && (format !== "gzip" || stream.input?.[stream.next_in] === 0)) stream.avail_in = 0;
      if (stream.avail_in === 0) return;
      // A gzip file may be several that were joined.
      if (format !== "gzip") throw new TypeError("There is more data after the end of the compressed data");
      zlib.zlibInflateReset(stream);
    }
    let status: number = zlib.zlibInflate(stream, zlib.Z_NO_FLUSH);
    if (status === zlib.Z_NEED_DICT && dictionary) status = zlib.zlibInflateSetDictionary(stream, dictionary);
    hasEnded = status === zlib.Z_STREAM_END;
    if (!hasEnded && status !== zlib.Z_OK && status !== zlib.Z_BUF_ERROR) {
      throw failure(`The data is not valid ${format}: ${stream.msg || "it needs a dictionary"}`, "Z_DATA_ERROR");
    }
  };
  return {
    push: (input) => pieces(stream, input, step),
    flush: () => [],
    finish() {
      if (!hasEnded) throw failure("The compressed data is cut short", "Z_BUF_ERROR");
      return [];
    },
  };
}
