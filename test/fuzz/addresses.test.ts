// The addresses of databases, buckets and files, and the text in a file.
import { posix } from "node:path";
import fc from "fast-check";
import { expect } from "vitest";
import { parsePostgresUrl, withDatabase } from "../../runtime/data/database/postgres/url.ts";
import { escapedPath, filePath } from "../../runtime/web/files/paths.ts";
import { parseBucketUrl } from "../../runtime/web/files/s3/location.ts";
import { decodeFile, Undecodable } from "../../runtime/web/files/text.ts";
import { anyText, fuzz, soup, unlessRefused } from "./fuzz.ts";

const address = fc.record({ host: fc.constantFrom("db.example", "::1", "/run/pg"), port: fc.constantFrom("", "5433") });
const written = ({ host, port }) =>
  (host.includes(":") ? `[${host}]` : encodeURIComponent(host)) + (port && `:${port}`);
fuzz(
  "a PostgreSQL URL gives back what was escaped into it, also with another database",
  [anyText, anyText, fc.array(address, { minLength: 1, maxLength: 3 }), anyText, anyText],
  (user, password, addresses, database, name) => {
    const [login, secret, path] = [user, password, database].map(encodeURIComponent);
    const query = new URLSearchParams({ application_name: name });
    const url = `postgres://${login}:${secret}@${addresses.map(written)}/${path}?${query}`;
    const parts = { user, password, addresses, database, parameters: new Map(query) };
    expect(parsePostgresUrl(url)).toEqual(parts);
    expect(parsePostgresUrl(withDatabase(url, "other"))).toEqual({ ...parts, database: "other" });
  },
  200,
);

const path = soup(["a", "/", ".", "..", "?", "#", "%2e", "\\"], 6).map((text) => text.toWellFormed());
fuzz("a file's path stays under its bucket's prefix, and is the same in a URL", [path, path], (folder, given) => {
  const prefix = unlessRefused(Error, () => parseBucketUrl(`s3://files/${folder}`).prefix);
  const name = unlessRefused(Error, () => filePath(given));
  if (prefix === undefined || name === undefined) return;
  const { pathname } = new URL(`https://files.example/${escapedPath(prefix + name)}`);
  expect(decodeURIComponent(pathname)).toBe(`/${prefix}${name}`);
  expect(pathname).toBe(`/${escapedPath(posix.join(folder, given).replace(/^\//, ""))}`);
});

const ENCODERS = {
  "utf-8": (text) => Buffer.from(text),
  "utf-16le": (text) => Buffer.from(text, "utf16le"),
  "utf-16be": (text) => Buffer.from(text, "utf16le").swap16(),
};
fuzz(
  "a file's byte-order mark decides its encoding, and half a character is refused",
  [anyText, fc.constantFrom(...Object.keys(ENCODERS)), fc.constantFrom(undefined, "windows-1252")],
  (text, encoding, given) => {
    const content = ENCODERS[encoding](`\ufeffa${text}😀`);
    expect(decodeFile(content, given)).toBe(`a${text}😀`);
    expect(() => decodeFile(content.subarray(0, -2), given)).toThrow(Undecodable);
  },
  200,
);
