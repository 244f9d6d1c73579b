import type { S3Client } from "./client.ts";
import { StorageError } from "./failure.ts";
import type { Element } from "./xml.ts";

const PAGE_SIZE = 1000;

export interface Entry {
  /** What follows the prefix. A folder's ends in a slash. */
  readonly name: string;
  readonly size: number;
  readonly modified: Date;
}

function unescaped(key: string): string {
  try {
    return decodeURIComponent(key.replaceAll("+", " "));
  } catch {
    throw StorageError.unexpected("a listing of the bucket");
  }
}

function entriesOf(page: Element, prefix: string): Entry[] {
  // Not every service escapes keys when it is asked to. Those that do write a space as +.
  const isEscaped = page.text("EncodingType") === "url";
  const nameOf = (key: string): string => (isEscaped ? unescaped(key) : key).slice(prefix.length);
  const files = page.all("Contents").map((file) => ({
    name: nameOf(file.text("Key")),
    size: Number(file.text("Size")),
    modified: new Date(file.text("LastModified")),
  }));
  const folders = page
    .all("CommonPrefixes")
    .map((folder) => ({ name: nameOf(folder.text("Prefix")), size: 0, modified: new Date(0) }));
  return [...files, ...folders];
}

/** What is directly below `prefix`. A page is asked for when the one before it has been used. */
export async function* entriesUnder(client: S3Client, prefix: string): AsyncGenerator<Entry> {
  // Escaped, as XML cannot hold every character that a key can.
  const query = { "list-type": "2", "encoding-type": "url", "max-keys": String(PAGE_SIZE), delimiter: "/", prefix };
  for (let token = ""; ; ) {
    const paged = token === "" ? query : { ...query, "continuation-token": token };
    const page = await client.document({ method: "GET", key: "", query: paged }, "ListBucketResult");
    yield* entriesOf(page, prefix);
    if (page.text("IsTruncated") !== "true") return;
    const next = page.text("NextContinuationToken");
    if (next === "" || next === token) throw StorageError.unexpected("a listing of the bucket");
    token = next;
  }
}
