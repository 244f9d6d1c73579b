// Not `fetch`, which would follow redirects with the signature, and inflate an object that is stored compressed.
import { subtle } from "node:crypto";
import { request as httpRequest, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { escapedPath } from "../paths.ts";
import { StorageError } from "./failure.ts";
import type { Location } from "./location.ts";
import { type Fields, type Identity, queryText, type Signable, signedHeaders, signedQuery } from "./signature.ts";
import { Element } from "./xml.ts";

export const MAX_ATTEMPTS = 6;
const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 5000;
const SILENCE_MS = 20_000;
/** A page of a listing has 1,000 keys of up to 1,024 bytes, which may all be escaped. */
const MAX_DOCUMENT_BYTES = 8 * 2 ** 20;
const NO_BODY = Buffer.alloc(0);
/** Or a proxy may compress an object, and drop its length. Not signed, as Cloudflare and Google rewrite it on the way. */
const UNCOMPRESSED = { "accept-encoding": "identity" };

export interface S3Request {
  readonly method: "GET" | "HEAD" | "PUT" | "POST" | "DELETE";
  /** Empty for the bucket itself. */
  readonly key: string;
  readonly query?: Fields;
  readonly headers?: Fields;
  readonly body?: Buffer;
  /** Prevents further attempts. One that is under way goes on, so that its outcome is known. */
  readonly signal?: AbortSignal | undefined;
}

export const describe = ({ method, key }: S3Request): string =>
  `a ${method} of ${key === "" ? "the bucket" : JSON.stringify(key)}`;

/** Waits longer after each attempt, and by chance, so that those who were throttled together do not return together. */
export function backOff(attempt: number, atLeastMs = 0): Promise<void> {
  const wait = FIRST_WAIT_MS * 2 ** (attempt - 1) * (0.5 + Math.random() / 2);
  return sleep(Math.min(Math.max(wait, atLeastMs), LONGEST_WAIT_MS));
}

async function documentOf(response: IncomingMessage): Promise<Element> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    size += chunk.length;
    if (size > MAX_DOCUMENT_BYTES) return new Element(undefined);
    chunks.push(chunk);
  }
  return Element.parse(Buffer.concat(chunks).toString());
}

/** Signs requests to one bucket, and repeats those that fail for a passing cause. */
export class S3Client {
  constructor(
    private readonly location: Location,
    private readonly identity: Identity,
  ) {}

  /** Gives the answer with its body unread. */
  stream(request: S3Request): Promise<IncomingMessage> {
    return this.#retried(request, (response) => response);
  }

  /** For an answer whose headers say it all. */
  send(request: S3Request): Promise<IncomingMessage["headers"]> {
    return this.#retried(request, (response) => response.resume().headers);
  }

  /** For an answer in XML, whose root must be `root`. */
  document(request: S3Request, root: string): Promise<Element> {
    return this.#retried(request, async (response) => {
      const document = await documentOf(response);
      // S3 says 200 before it joins an upload's parts, and may then fail.
      const [failure] = document.all("Error");
      if (failure) throw StorageError.refused(describe(request), response, failure);
      const [found] = document.all(root);
      if (!found) throw StorageError.unexpected(describe(request));
      return found;
    });
  }

  presign(request: S3Request, seconds: number): string {
    const signable = this.#signable(request);
    const query = signedQuery(signable, seconds, this.identity, new Date());
    return `${this.location.root.origin}${signable.path}?${queryText(query)}`;
  }

  #signable({ method, key, query = {}, headers }: S3Request): Signable {
    const { host, pathname } = this.location.root;
    return { method, path: pathname + escapedPath(key), query, headers: { ...headers, host } };
  }

  async #retried<T>(request: S3Request, read: (response: IncomingMessage) => T | Promise<T>): Promise<T> {
    const bodyHash = Buffer.from(await subtle.digest("SHA-256", request.body ?? NO_BODY)).toString("hex");
    for (let attempt = 1; ; attempt++) {
      request.signal?.throwIfAborted();
      try {
        const response = await this.#exchange(request, bodyHash);
        if (Number(response.statusCode) < 300) return await read(response);
        throw StorageError.refused(describe(request), response, (await documentOf(response)).all("Error")[0]);
      } catch (thrown) {
        const error =
          thrown instanceof StorageError ? thrown : StorageError.unanswered(describe(request), thrown as Error);
        if (!error.isPassing || attempt === MAX_ATTEMPTS) throw error;
        await backOff(attempt, error.waitMs);
      }
    }
  }

  #exchange(request: S3Request, bodyHash: string): Promise<IncomingMessage> {
    const { root } = this.location;
    const signable = this.#signable(request);
    const search = queryText(signable.query);
    const options = {
      method: request.method,
      path: search === "" ? signable.path : `${signable.path}?${search}`,
      headers: { ...UNCOMPRESSED, ...signedHeaders(signable, bodyHash, this.identity, new Date()) },
      timeout: SILENCE_MS,
    };
    return new Promise((resolve, reject) => {
      const sent = (root.protocol === "https:" ? httpsRequest : httpRequest)(root, options, resolve);
      sent.on("timeout", () => sent.destroy(new Error(`it was silent for ${SILENCE_MS / 1000}s`)));
      sent.on("error", reject);
      sent.end(request.body);
    });
  }
}
