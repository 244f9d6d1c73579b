import { PassThrough, type Readable } from "node:stream";
import { Dicer } from "@fastify/busboy";
import { BadRequest, HttpError } from "../../../base/errors/errors.ts";
import type { Shape } from "../../../pipeline/validation/shape.ts";
import { UploadedFile } from "../../../pipeline/validation/uploaded-file.ts";
import type { Uploads } from "../../files/uploads.ts";
import { Arriving, tooManyArriving } from "./arriving.ts";
import { asRefusal, tooLarge } from "./bytes.ts";
import { MAX_FORM_FIELDS, nest, tooManyFields } from "./form.ts";
import { mediaTypeOf, parseHeaderValue } from "./header-value.ts";
import { MAX_FILES, type MultipartLimits } from "./multipart-limits.ts";
import { headOf, isFile, type PartHead, type PartHeaders, valueOfPart } from "./part.ts";

const MAX_BOUNDARY = 250;
/** Below the 80KB at which the splitter cuts them short without a word. */
const MAX_PART_HEADERS = 64 * 1024;

export interface MultipartForm {
  /** The whole Content-Type. */
  readonly type: string;
  readonly shape: Shape | undefined;
  readonly limits: MultipartLimits;
  readonly uploads: Uploads;
}

const invalid = (why: string): HttpError => new BadRequest(`The body is not valid multipart data: ${why}`);

/** Takes a body apart. Busboy's own field reader replaces bytes that it cannot decode, so only its splitter is used. */
class MultipartReader {
  readonly #parts: { readonly head: PartHead; readonly content: UploadedFile | Buffer[] }[] = [];
  readonly #ends: Promise<void>[] = [];
  readonly #arriving = new Arriving();
  #charset: string | undefined;
  #partCount = 0;
  #fileCount = 0;
  #fieldBytes = 0;
  #fileBytes = 0;
  #wholeBytes = 0;
  #isOver = false;
  #reject: (error: unknown) => void = () => undefined;

  constructor(
    private readonly source: Readable,
    private readonly form: MultipartForm,
  ) {
    this.#charset = mediaTypeOf(form.type).charset;
  }

  async read(): Promise<[name: string, value: unknown][]> {
    const { source } = this;
    const { type, uploads } = this.form;
    const boundary = parseHeaderValue(type).parameters.get("boundary");
    if (!boundary || boundary.length > MAX_BOUNDARY)
      throw invalid("its Content-Type has no boundary, or too long a one");
    if (source.destroyed) throw asRefusal(source.errored);
    uploads.signal.throwIfAborted();
    // It never waits for a part to be read. A file that is slow to write pauses the source instead.
    const splitter = new Dicer({ boundary, partHwm: Number.MAX_SAFE_INTEGER } as Dicer.Config);
    // How .NET writes a form with no fields. Its one part has no headers, and nothing to lose.
    const emptyForm = `--${boundary}\r\n\r\n--${boundary}--`;
    let opening = "";
    const onFinish = (): void => {
      // The splitter passes over such a part without a word.
      if (this.#parts.length < this.#partCount && opening !== emptyForm)
        this.#refuse(invalid("a part's headers are not followed by an empty line"));
    };
    const onData = (chunk: Buffer): void => {
      opening += chunk.toString("latin1", 0, emptyForm.length - opening.length);
      this.#wholeBytes += chunk.length;
      if (this.#wholeBytes > this.form.limits.whole.bytes) this.#refuse(tooLarge(this.form.limits.whole));
      else if (splitter.writable && !this.#isOver) splitter.write(chunk);
      this.#arriving.hold(Math.min(this.#wholeBytes - this.#fileBytes, 2 * this.form.limits.fields.bytes));
      if (!this.#arriving.hasRoom) this.#refuse(tooManyArriving());
    };
    const onEnd = (): void => void splitter.end();
    const onError = (error: unknown): void => this.#refuse(asRefusal(error));
    try {
      await new Promise((resolve, reject) => {
        this.#reject = reject;
        splitter.on("part", (part) => this.#onPart(part));
        splitter.on("error", ({ message }) => this.#refuse(invalid(message)));
        splitter.on("finish", onFinish);
        splitter.on("finish", () => Promise.all(this.#ends).then(resolve));
        uploads.signal.addEventListener("abort", onError);
        source.on("error", onError).on("data", onData).on("end", onEnd);
      });
      await uploads.received();
      return this.#parts.map(({ head, content }) => [
        head.name,
        content instanceof UploadedFile ? content : valueOfPart(Buffer.concat(content), head, this.#charset),
      ]);
    } finally {
      // The listeners would keep a refused form's fields for as long as its request lives.
      this.#isOver = true;
      uploads.signal.removeEventListener("abort", onError);
      source.off("error", onError).off("data", onData).off("end", onEnd).resume();
      this.#arriving.release();
    }
  }

  #refuse(error: unknown): void {
    this.#isOver = true;
    this.#reject(error);
  }

  #onPart(part: Readable): void {
    part.on("error", ({ message }) => this.#refuse(invalid(message)));
    if (++this.#partCount > MAX_FORM_FIELDS) this.#refuse(tooManyFields());
    part.once("header", (headers: PartHeaders) => {
      if (this.#isOver) return;
      try {
        if (Object.entries(headers).flat(2).join("").length > MAX_PART_HEADERS)
          throw invalid("a part's headers are larger than the limit of 64KB");
        const head = headOf(headers, this.form.shape, this.#charset);
        this.#ends.push(new Promise((resolve) => part.on("end", resolve)));
        this.#parts.push({ head, content: isFile(head) ? this.#file(part, head) : this.#field(part, head) });
      } catch (error) {
        this.#refuse(error);
      }
    });
  }

  #field(part: Readable, { name }: PartHead): Buffer[] {
    const chunks: Buffer[] = [];
    this.#countField(Buffer.byteLength(name));
    part.on("data", (chunk: Buffer) => {
      this.#countField(chunk.length);
      if (!this.#isOver) chunks.push(chunk);
    });
    // A browser says its charset in a field of this name, if the form has one.
    if (name === "_charset_")
      part.on("end", () => {
        this.#charset = Buffer.concat(chunks).toString() || this.#charset;
      });
    return chunks;
  }

  #countField(bytes: number): void {
    if (this.#isOver) return;
    this.#fieldBytes += bytes;
    if (this.#fieldBytes > this.form.limits.fields.bytes) this.#refuse(tooLarge(this.form.limits.fields));
  }

  #file(part: Readable, { fileName = "", type }: PartHead): UploadedFile {
    if (++this.#fileCount > MAX_FILES) throw new HttpError(413, `The form has more than ${MAX_FILES} files`);
    const { source } = this;
    const content = new PassThrough().on("drain", () => source.resume());
    // One byte past a file's limit is kept, which is how validation can tell that it was too large.
    let room = this.form.limits.largestFile + 1;
    part.on("data", (chunk: Buffer) => {
      this.#fileBytes += chunk.length;
      if (this.#isOver || room === 0) return;
      const kept = chunk.subarray(0, room);
      room -= kept.length;
      if (!content.write(kept)) source.pause();
    });
    part.on("end", () => {
      content.end();
      source.resume();
    });
    return this.form.uploads.receive(content, fileName, type, (error) => this.#refuse(error));
  }
}

export async function readMultipart(source: Readable, form: MultipartForm): Promise<unknown> {
  const pairs = await new MultipartReader(source, form).read();
  // A browser sends a file input that was left alone as an empty file with no name.
  return nest(pairs.filter(([, value]) => !(value instanceof UploadedFile && value.name === "" && value.size === 0)));
}
