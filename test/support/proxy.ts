import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";

/**
 * A TCP proxy for the current test. `rewrite` changes what a client sends. `forget` drops the connections that have sent
 * some text, and tells neither end.
 */
export async function proxyTo(port, rewrite = (text) => text) {
  const links = [];
  const server = createServer((client) => {
    const link = { client, upstream: connect(port, "127.0.0.1"), sent: "" };
    links.push(link);
    client.on("data", (bytes) => {
      link.sent += bytes;
      if (!link.isForgotten) link.upstream.write(rewrite(bytes.toString("latin1")), "latin1");
    });
    link.upstream.on("data", (bytes) => link.isForgotten || client.write(bytes));
    for (const [one, other] of [
      [client, link.upstream],
      [link.upstream, client],
    ])
      one.on("error", () => {}).on("close", () => link.isForgotten || other.end());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const { client, upstream } of links) for (const socket of [client, upstream]) socket.destroy();
  });
  return {
    port: server.address().port,
    forget: (pattern) =>
      links.filter(({ sent }) => pattern.test(sent)).map((link) => Object.assign(link, { isForgotten: true })).length,
  };
}
