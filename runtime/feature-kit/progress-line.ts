/** A short task shows nothing. */
const FIRST_AT = 10_000;

/** Counts a command's work on standard error: in place on a terminal, and otherwise as a line now and then. */
export class ProgressLine {
  #count = 0;
  #shownAt: number | undefined;

  constructor(private readonly word: (count: string) => string) {}

  add(count: number): void {
    this.#count += count;
    const interval = process.stderr.isTTY ? 100 : 2000;
    if (this.#count < FIRST_AT || performance.now() - (this.#shownAt ?? -interval) < interval) return;
    this.#shownAt = performance.now();
    const text = `${this.word(this.#count.toLocaleString("en"))}…`;
    process.stderr.write(process.stderr.isTTY ? `\r${text}` : `${text}\n`);
  }

  end(): void {
    if (this.#shownAt !== undefined && process.stderr.isTTY) process.stderr.write("\r\x1b[K");
  }
}
