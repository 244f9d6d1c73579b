// The part of isolated-vm that the sandbox uses, which is the same in releases 5, 6 and 7.
// Its own types cannot be imported, as no one release is installed under every Node.

export interface IsolateEngine {
  Isolate: new (options: { memoryLimit: number; onCatastrophicError(message: string): void }) => Isolate;
  ExternalCopy: new <T>(value: T) => ExternalCopy<T>;
  /** A host function that the isolate can call. Its arguments and its result are copied. */
  Callback: new (
    callback: (...args: never[]) => unknown,
    /** With `ignored`, the isolate does not wait for it. */
    options?: { ignored: true },
  ) => object;
  /** A host function that the isolate can wait for, though it is async. */
  Reference: new (
    callback: (...args: never[]) => Promise<unknown>,
  ) => object;
}

export interface Isolate {
  readonly isDisposed: boolean;
  /** In nanoseconds. Reading either throws once the isolate is disposed of. */
  readonly cpuTime: bigint;
  readonly wallTime: bigint;
  createContext(): Promise<Context>;
  compileScript(code: string, options: ScriptOptions): Promise<Script>;
  getHeapStatistics(): Promise<{ used_heap_size: number; externally_allocated_size: number }>;
  dispose(): void;
}

export interface ScriptOptions {
  filename: string;
  cachedData?: ExternalCopy<ArrayBuffer>;
  produceCachedData?: boolean;
}

export interface CachedDataResult {
  readonly cachedData?: ExternalCopy<ArrayBuffer>;
}

export interface Script extends CachedDataResult {
  run(context: Context, options: { release: boolean }): Promise<unknown>;
}

export interface Context {
  release(): void;
  /** Runs `code` as the body of a function, which has `args` as `$0`, `$1` and so on. */
  evalClosure(code: string, args: unknown[], options: { result: { reference: true } }): Promise<Reference>;
}

/** A handle on a function that lives in the isolate. */
export interface Reference {
  release(): void;
  apply(receiver: undefined, args: unknown[], options?: { arguments: { copy: true } }): Promise<unknown>;
}

/** A value that is held outside every isolate. */
export interface ExternalCopy<T> {
  copy(): T;
  copyInto(options: { release: boolean }): object;
}
