const CRLF = "\r\n";

const withCrlf = (text: string): string => text.replace(/\r\n|\r|\n/g, CRLF);
const quote = (name: string): string => `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;
const unquote = (name: string): string => name.replace(/%(?:22|0D|0A)/gi, decodeURIComponent);

/** A form as multipart/form-data, and the Content-Type that names its boundary. */
export function encodeMultipart(form: FormData): { blob: Blob; type: string } {
  const boundary = `----form-${crypto.randomUUID()}`;
  const parts: BlobPart[] = [];
  for (const [name, value] of form) {
    parts.push(`--${boundary}${CRLF}Content-Disposition: form-data; name=${quote(withCrlf(name))}`);
    if (typeof value === "string") {
      parts.push(CRLF, CRLF, withCrlf(value), CRLF);
    } else {
      const type = value.type || "application/octet-stream";
      parts.push(`; filename=${quote(value.name)}${CRLF}Content-Type: ${type}`, CRLF, CRLF, value, CRLF);
    }
  }
  parts.push(`--${boundary}--${CRLF}`);
  return { blob: new Blob(parts), type: `multipart/form-data; boundary=${boundary}` };
}

function parameter(header: string, wanted: string): string | undefined {
  for (const [, name = "", quoted, bare] of header.matchAll(/;\s*([\w*-]+)=(?:"([^"]*)"|([^;\s]*))/g)) {
    if (name.toLowerCase() === wanted) return quoted ?? bare;
  }
  return undefined;
}

/** One character for each byte, so that the text's own search finds offsets in the bytes. */
function asLatin1(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at += 8192) {
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + 8192));
  }
  return text;
}

const malformed = (why: string): TypeError => new TypeError(`The body is not valid multipart/form-data: ${why}`);
const decode = (bytes: Uint8Array): string => new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);

/** To a regular expression U+2028 also ends a line, and a name may have one. */
function headerIn(head: string, name: string): string | undefined {
  const line = head.split(/[\r\n]/).find((each) => each.toLowerCase().startsWith(`${name}:`));
  return line?.slice(name.length + 1).trim();
}

function addPart(form: FormData, head: string, content: Uint8Array<ArrayBuffer>): void {
  const disposition = headerIn(head, "content-disposition") ?? "";
  const name = parameter(disposition, "name");
  if (name === undefined) throw malformed("a part has no name");
  const filename = parameter(disposition, "filename");
  const type = headerIn(head, "content-type") ?? "text/plain";
  form.append(
    unquote(name),
    filename === undefined ? decode(content) : new File([content], unquote(filename), { type }),
  );
}

export function decodeMultipart(bytes: Uint8Array<ArrayBuffer>, contentType: string): FormData {
  const boundary = parameter(contentType, "boundary");
  if (!boundary) throw malformed("its Content-Type names no boundary");
  const text = asLatin1(bytes);
  const delimiter = `${CRLF}--${boundary}`;
  // The first delimiter needs no line break before it.
  const first = `${CRLF}${text}`.indexOf(delimiter);
  if (first === -1) throw malformed("its boundary is missing");

  const form = new FormData();
  let start = first - CRLF.length + delimiter.length;
  while (!text.startsWith("--", start)) {
    const end = text.indexOf(delimiter, start);
    const headEnd = text.indexOf(CRLF + CRLF, start);
    if (end === -1 || headEnd === -1 || headEnd > end) throw malformed("a part is cut short");
    addPart(form, decode(bytes.subarray(start, headEnd)), bytes.subarray(headEnd + 2 * CRLF.length, end));
    start = end + delimiter.length;
  }
  return form;
}
