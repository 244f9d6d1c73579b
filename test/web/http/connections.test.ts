import { once } from "node:events";
import { connect } from "node:net";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { problemWriter } from "../../../runtime/web/http/problem.ts";
import { createServer } from "../../../runtime/web/http/server.ts";
import { project } from "../../support/fixtures.ts";
import { exec, until } from "../../support/project.ts";
import { which } from "../../support/system.ts";

async function listening(certificate, route = () => "") {
  const toProblem = problemWriter(pino({ level: "silent" }), true);
  const server = createServer(
    { trustProxy: false, keepAlive: "72s" },
    { certificate, toProblem, refuse: () => () => {} },
  );
  await server.get("/", route).listen({ host: "127.0.0.1", port: 0 });
  const socket = connect(server.server.address().port, "127.0.0.1");
  const client = { socket, received: "" };
  socket.on("error", () => {}).on("data", (text) => (client.received += text));
  onTestFinished(() => {
    socket.destroy();
    return server.close();
  });
  await once(socket, "connect");
  return client;
}

test.skipIf(!which("openssl"))("a client that never finishes its TLS handshake is dropped", async () => {
  const folder = project();
  const make = "req -x509 -newkey ed25519 -nodes -keyout key.pem -out cert.pem -subj /CN=test";
  await exec("openssl", make.split(" "), { cwd: folder.dir });
  const [cert, key] = [folder.read("cert.pem"), folder.read("key.pem")];
  const client = await listening({ cert, key, handshakeTimeout: 100 });
  await until(() => client.socket.closed);
  expect(client.received).toBe("");
});

test("a malformed request is not answered in the middle of an earlier answer", async () => {
  const client = await listening(undefined, (_request, reply) => {
    reply.raw.writeHead(200, { "content-length": 1000 }).write("the start of a file");
  });
  client.socket.write("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
  await until(() => client.received.includes("a file"));
  client.socket.write("not HTTP\r\n\r\n");
  await until(() => client.socket.closed);
  expect(client.received).toMatch(/the start of a file$/);
});

test("pipelined answers come whole and in order, whether empty or too large for one write", async () => {
  const server = await project({
    "app.yml": "routes: { GET /:size: { handler: h.ts, status: 200 } }",
    "h.ts": 'export default ({ params }) => "é".repeat(params.size) || undefined',
  }).start();
  const socket = connect(new URL(server.url).port, "127.0.0.1");
  const requests = ["GET /1", "GET /4000000", "HEAD /2", "GET /0"].map((line) => `${line} HTTP/1.1\r\nHost: a\r\n\r\n`);
  socket.write(`${requests.join("")}GET /3 HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`);
  const answers = Buffer.concat(await socket.toArray())
    .toString()
    .split("HTTP/1.1 200 OK")
    .slice(1);
  const lengths = answers.map((answer) => [
    Number(/content-length: (\d+)/.exec(answer)[1]),
    Buffer.byteLength(answer.split("\r\n\r\n")[1]),
  ]);
  expect(lengths).toEqual([
    [4, 4],
    [8_000_002, 8_000_002],
    [6, 0],
    [0, 0],
    [8, 8],
  ]);
});
