import { Readable } from "node:stream";
import { HttpError } from "../../base/errors/errors.ts";
import type { Shape } from "../../pipeline/validation/shape.ts";
import { maxBytesOf, UploadedFile } from "../../pipeline/validation/uploaded-file.ts";
import { Uploads } from "../../web/files/uploads.ts";
import { MAX_FILES } from "../../web/http/body/multipart-limits.ts";
import { fileRuleAt } from "../../web/http/body/part.ts";
import type { ChosenFile, EventMessage, Pull } from "./protocol.ts";
import type { Pulls } from "./pulls.ts";

export type EventFiles = (readonly [field: string, file: UploadedFile])[];

/** The files of one component. Each is uploaded once, and serves every event until its form is accepted. */
export class ChosenFiles {
  /** The oldest first. */
  readonly #kept = new Map<number, { readonly uploads: Uploads; readonly file: UploadedFile }>();

  constructor(
    private readonly pulls: Pulls,
    private readonly ask: (pull: Pull) => void,
  ) {}

  /** Those that the event's schema declares. */
  async receive({ seq, files = [] }: EventMessage, shape: Shape | undefined): Promise<EventFiles> {
    const declared = files.flatMap((chosen) => {
      const rule = fileRuleAt(shape, chosen.field);
      return rule ? [{ chosen, fits: chosen.size <= maxBytesOf(rule) }] : [];
    });
    if (declared.length > MAX_FILES) throw new HttpError(413, `The form has more than ${MAX_FILES} files`);
    const missing = declared.flatMap(({ chosen, fits }) => (fits && !this.#kept.has(chosen.id) ? [chosen] : []));
    const spare = [...this.#kept.keys()].filter((id) => !declared.some(({ chosen }) => chosen.id === id));
    await this.discard(spare.slice(0, Math.max(0, this.#kept.size + missing.length - MAX_FILES)));
    const total = missing.reduce((sum, { size }) => sum + size, 0);
    let before = 0;
    for (const chosen of missing) {
      await this.#upload(chosen, (from, to, number) => ({
        number,
        seq,
        file: chosen.id,
        from,
        to,
        loaded: before + to,
        total,
      }));
      before += chosen.size;
    }
    // Its size is enough for validation to refuse one that is too large.
    const standIn = ({ name, size }: ChosenFile): UploadedFile => Object.assign(new UploadedFile("", name), { size });
    return declared.map(({ chosen, fits }) => [
      chosen.field,
      (fits && this.#kept.get(chosen.id)?.file) || standIn(chosen),
    ]);
  }

  async discard(ids: readonly number[] = [...this.#kept.keys()]): Promise<void> {
    const all = ids.map((id) => this.#kept.get(id)?.uploads);
    for (const id of ids) this.#kept.delete(id);
    await Promise.all(all.map((uploads) => uploads?.discard()));
  }

  async #upload(
    { id, name, type, size }: ChosenFile,
    pullOf: (from: number, to: number, number: number) => Pull,
  ): Promise<void> {
    if (this.#kept.has(id)) return;
    const { pulls, ask } = this;
    const uploads = new Uploads();
    async function* chunks(): AsyncGenerator<Buffer> {
      for (let from = 0; from < size; from += pulls.chunkBytes) {
        const to = Math.min(size, from + pulls.chunkBytes);
        yield await pulls.next(to - from, uploads.signal, (number) => ask(pullOf(from, to, number)));
      }
    }
    const content = Readable.from(chunks(), { objectMode: false });
    const file = uploads.receive(content, name.replace(/.*[/\\]/s, ""), type.toLowerCase(), () => undefined);
    this.#kept.set(id, { uploads, file });
    await uploads.received().catch(async (error) => {
      await this.discard([id]);
      throw error;
    });
  }
}
