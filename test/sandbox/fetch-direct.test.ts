// The shortcut for ordinary requests must send and receive what Node's fetch does.
import { createServer } from "node:net";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { isOrdinary, sendDirectly } from "../../runtime/sandbox/fetch-direct.ts";
import { receivedOf } from "../../runtime/sandbox/fetch-received.ts";

const answer = (head, body = "") =>
  Buffer.concat([
    Buffer.from(`HTTP/1.1 ${head}\r\nconnection: close\r\ncontent-length: ${body.length}\r\n\r\n`, "latin1"),
    Buffer.from(body),
  ]);
const encoded = (coding, body) => answer(`200 OK\r\nContent-Encoding: ${coding}`, body);

const ANSWERS = {
  plain: answer("200 Fine", "text"),
  repeated: answer("200 OK\r\nSet-Cookie: a=1\r\nset-cookie: b=2\r\nX-A: 1\r\nX-A: \xe9"),
  early: Buffer.concat([Buffer.from("HTTP/1.1 103 Early Hints\r\nlink: </a>\r\n\r\n"), answer("200 OK", "late")]),
  empty: answer("204 No Content"),
  moved: answer("302 Found\r\nlocation: /plain", "moved"),
  challenge: answer("407 Proxy Authentication Required"),
  gzip: encoded("GZIP", gzipSync("packed")),
  deflate: encoded("deflate", deflateSync("packed")),
  rawDeflate: encoded("deflate", deflateRawSync("packed")),
  twice: encoded("gzip, br", brotliCompressSync(gzipSync("packed"))),
  unknown: encoded("gzip, other", gzipSync("packed")),
  shortGzip: encoded("gzip", gzipSync("packed").subarray(0, -4)),
  notGzip: encoded("gzip", "plain"),
  cut: answer("200 OK", "whole").subarray(0, -2),
  garbage: Buffer.from("nonsense\r\n\r\n"),
};

let sent;
const server = createServer((socket) => {
  let text = "";
  socket.on("error", () => {});
  socket.on("data", (data) => {
    text += data.toString("latin1");
    sent = text;
    const [head, body] = text.split("\r\n\r\n");
    if (body?.length >= Number(/content-length: (\d+)/.exec(head)?.[1] ?? 0))
      socket.end(ANSWERS[/\/(\w+)/.exec(head)[1]]);
  });
});
await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
afterAll(() => server.close());

async function outcomeOf(receiving) {
  try {
    const { status, statusText, headers, body } = await receiving;
    const content = body && Buffer.concat(await body.toArray());
    return { sent, status, statusText, headers: [...new Headers(headers)], content };
  } catch {
    return { sent, failed: true };
  }
}

async function expectAlike(path, { headers, ...init } = {}) {
  const url = new URL(`http://127.0.0.1:${server.address().port}/${path}`);
  const request = {
    method: "GET",
    body: null,
    ...init,
    headers: new Headers(headers),
    signal: new AbortController().signal,
  };
  expect(isOrdinary(url, request)).toBe(true);
  const usual = await outcomeOf(fetch(url, { ...request, redirect: "manual" }).then(receivedOf));
  expect(await outcomeOf(sendDirectly(url, request))).toEqual(usual);
}

test.each(Object.keys(ANSWERS))("an answer is read alike: %s", (name) => expectAlike(name));

test.each([
  { method: "HEAD" },
  { method: "POST" },
  { method: "DELETE" },
  { method: "PATCH", body: "é" },
  { method: "PUT", body: "", headers: { "content-type": "text/csv" } },
  { method: "POST", body: Buffer.from([0, 255]) },
  { headers: { accept: "text/html", "accept-encoding": "identity", cookie: "a=1", "user-agent": "own" } },
])("a request is written alike: %j", (init) => expectAlike("plain?a=é#b", init));
