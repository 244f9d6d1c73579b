import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { Readable } from "node:stream";
import type { OpenFile } from "../storage.ts";
import { backOff, describe, MAX_ATTEMPTS, type S3Client, type S3Request } from "./client.ts";
import { StorageError } from "./failure.ts";

/** One version of an object. */
export interface Version {
  readonly size: number;
  readonly etag: string;
  readonly modified: Date;
}

/** Both ends are included, as in HTTP. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export type OpenObject = OpenFile & Version;

export function versionOf(headers: IncomingHttpHeaders, request: S3Request): Version {
  const size = Number(headers["content-range"]?.split("/")[1] ?? headers["content-length"]);
  if (!Number.isSafeInteger(size) || !headers.etag) throw StorageError.unexpected(describe(request));
  return { size, etag: headers.etag, modified: new Date(Date.parse(headers["last-modified"] ?? "") || 0) };
}

async function get(client: S3Client, key: string, range: ByteRange | undefined): Promise<[IncomingMessage, Version]> {
  const headers = range && { range: `bytes=${range.start}-${range.end}` };
  const request = { method: "GET", key, headers } as const;
  const response = await client.stream(request);
  try {
    if (range && !response.headers["content-range"]?.startsWith(`bytes ${range.start}-`))
      throw StorageError.unexpected(`${describe(request)} with a range`);
    return [response, versionOf(response.headers, request)];
  } catch (error) {
    response.destroy();
    throw error;
  }
}

/** Opens an object, or a range of it. A slow reader outlasts its connection, so one that breaks is taken up again. */
export async function download(client: S3Client, key: string, range?: ByteRange): Promise<OpenObject> {
  const [first, version] = await get(client, key, range);
  const end = Math.min(range?.end ?? version.size, version.size - 1);
  let response = first;
  let start = range?.start ?? 0;

  async function* chunks(): AsyncGenerator<Buffer> {
    for (let attempt = 1; ; attempt++) {
      let cause = new Error("it ended early");
      try {
        for await (const chunk of response) {
          start += chunk.length;
          attempt = 1;
          yield chunk;
        }
      } catch (error) {
        cause = error as Error;
      }
      if (start > end || content.destroyed) return;
      if (attempt === MAX_ATTEMPTS) throw StorageError.unanswered(describe({ method: "GET", key }), cause);
      await backOff(attempt);
      const [rest, { etag }] = await get(client, key, { start, end });
      response = rest;
      if (etag !== version.etag) throw new StorageError(`${JSON.stringify(key)} was replaced while it was being read`);
    }
  }

  const content = Readable.from(chunks(), { objectMode: false });
  // A generator that has not begun would not hear that it was given up.
  content.once("close", () => response.destroy());
  return { ...version, content };
}
