import { toBase64 } from "../bytes.ts";

interface Checkable {
  readonly url: string;
  clone(): { arrayBuffer(): Promise<ArrayBuffer> };
}

/** The algorithm may be in any case, and the digest in base64url. Padding and options do not count. */
function inOneSpelling(hash: string): string {
  const [, name = "", digest = ""] = /^([^-]*-)([^=?]*)/.exec(hash) ?? [];
  return name.toLowerCase() + digest.replaceAll("-", "+").replaceAll("_", "/");
}

export async function checkIntegrity(response: Checkable, integrity: string): Promise<void> {
  const hashes = integrity.split(/\s+/).map(inOneSpelling);
  const bits = ["512", "384", "256"].find((size) => hashes.some((hash) => hash.startsWith(`sha${size}-`)));
  if (!bits) return;
  const digest = await crypto.subtle.digest(`SHA-${bits}`, await response.clone().arrayBuffer());
  const actual = `sha${bits}-${toBase64(new Uint8Array(digest))}`.replace(/=+$/, "");
  if (hashes.includes(actual)) return;
  throw new TypeError(`fetch of ${response.url} failed: integrity mismatch`, {
    cause: new Error("integrity mismatch"),
  });
}
