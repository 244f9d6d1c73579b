// No test here resolves a name or leaves this machine: the connector leads every connection to the test's own server.
import { once } from "node:events";
import { connect, isIP } from "node:net";
import { beforeAll, describe, expect, test } from "vitest";
import { travel } from "../../runtime/sandbox/fetch-hops.ts";
import { publicFetch, systemDialer } from "../../runtime/sandbox/fetch-public.ts";
import { SandboxPolicy } from "../../runtime/sandbox/policy.ts";
import { isPublicAddress } from "../../runtime/sandbox/public-address.ts";
import { sharedProject, upstream } from "../support/fixtures.ts";

const reached = [];
const listener = (request, response) => {
  const location = new URL(request.url, "http://x").searchParams.get("to");
  reached.push(request.headers.host);
  response.writeHead(location ? 302 : 200, { connection: "close", ...(location && { location }) });
  response.end(request.headers.host);
};
const [own, named] = await Promise.all([upstream(listener), upstream(listener)]);
const port = Number(own.split(":")[1]);

const PUBLIC = "11.0.0.1";
const PRIVATE = "10.0.0.1";

/** `answers` has, for each name, the addresses of its first lookup, its second, and so on. */
function internet(answers, grants = ["*"]) {
  const lookups = [];
  const connections = [];
  const toPublicAddress = publicFetch({
    async resolve(name) {
      lookups.push(name);
      return answers[name].shift().map((address) => ({ address, family: isIP(address) }));
    },
    async connect(_target, addresses) {
      connections.push(addresses.map(({ address }) => address));
      const socket = connect(port, "127.0.0.1");
      await once(socket, "connect");
      return socket;
    },
  });
  const network = { toPublicAddress, toAnyAddress: async () => new Response("by name") };
  const policy = new SandboxPolicy("out", { out: { allow: { fetch: grants } } });
  async function get(url) {
    const first = { url: new URL(url), method: "GET", headers: new Headers(), body: null, redirected: false };
    const { response } = await travel(first, { redirect: "follow", policy, signal: null, network });
    return String(Buffer.concat(await response.body.toArray()));
  }
  return { get, lookups, connections };
}

test.each([
  "11.0.0.1 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 223.255.255.255",
  "2400::1 2001:200::1 64:ff9b::b00:1",
])("these are public: %s", (addresses) => {
  expect(addresses.split(" ").filter((address) => !isPublicAddress(address))).toEqual([]);
});

test.each([
  "0.0.0.0 10.255.255.255 100.64.0.0 127.0.0.2 169.254.0.1 172.16.0.0 172.31.255.255 192.168.0.1",
  "192.0.0.1 192.0.2.1 198.19.255.255 224.0.0.1 255.255.255.255",
  ":: ::1 fe80::1 fd00::1 fec0::1 ff02::1 2001:db8::1 2400::1%eth0",
  "::ffff:10.0.0.1 ::ffff:a00:1 ::a00:1 64:ff9b::a00:1 64:ff9b::7f00:1 64:ff9b:1::b00:1 2002:a00:1:: 2001::1",
  "shop.example 011.0.0.1",
])("these are not: %s", (addresses) => {
  expect(addresses.split(" ").filter(isPublicAddress)).toEqual([]);
});

test("a name is resolved once, and the connection goes to the address that was checked", async () => {
  const { get, lookups, connections } = internet({ "shop.example": [[PUBLIC], [PRIVATE]] });
  expect(await get("http://shop.example:8080/")).toBe("shop.example:8080");
  expect(lookups).toEqual(["shop.example"]);
  await expect(get("http://shop.example:8080/")).rejects.toThrow("not a public address");
  expect(connections).toEqual([[PUBLIC]]);
});

test.each([[[PRIVATE]], [[PUBLIC, PRIVATE]], [[PUBLIC, "::1"]], [[]]])("a name for %j is refused", async (found) => {
  const { get, connections } = internet({ "shop.example": [found] });
  await expect(get("https://shop.example/")).rejects.toThrow("may not fetch shop.example, which is not a public");
  expect(connections).toEqual([]);
});

test("an address needs no lookup", async () => {
  const { get, lookups, connections } = internet({});
  await get("http://[2400::1]/");
  expect({ lookups, connections }).toEqual({ lookups: [], connections: [["2400::1"]] });
});

test.each(["inner.example", PRIVATE, "shop.example"])(
  "a redirect to %s is checked like the first hop",
  async (host) => {
    const { get, connections } = internet({ "shop.example": [[PUBLIC], [PRIVATE]], "inner.example": [[PRIVATE]] });
    await expect(get(`http://shop.example/?to=http://${host}/`)).rejects.toThrow(
      `may not follow a redirect to ${host},`,
    );
    expect(connections).toEqual([[PUBLIC]]);
  },
);

test("a host that is granted by name is not checked, but only on its own port", async () => {
  const { get } = internet({ "inner.example": [[PRIVATE]] }, ["*", "inner.example"]);
  expect(await get("http://inner.example/")).toBe("by name");
  await expect(get("http://inner.example:8080/")).rejects.toThrow("not a public address");
});

test("the real connector uses the addresses that it is given, and not the name", async () => {
  const target = { protocol: "http:", hostname: "localhost", port: String(port) };
  const socket = await systemDialer
    .connect(target, [{ address: "::ffff:127.0.0.1", family: 6 }])
    .catch((error) => error);
  // A machine without IPv6 refuses that address, which shows as well that it was the one tried.
  expect(socket.remoteAddress ?? socket.address).toBe("::ffff:127.0.0.1");
  socket.destroy?.();
});

describe("in an app", () => {
  const app = sharedProject({
    "app.yml": `
      sandboxes:
        default: { allow: { fetch: ["*", "${named}"] } }
      routes:
        POST /: h.ts
    `,
    "h.ts": "export default async ({ body }) => ({ text: await (await fetch(body.url)).text() });",
  });
  let server;
  beforeAll(async () => {
    server = await app.start();
  });
  const call = async (url) => (await server.request("/", { json: { url } })).body;

  test.each(["127.0.0.1", "localhost", "2130706433", "0x7f.1", "[::ffff:127.0.0.1]"])("%s is refused", async (host) => {
    const before = reached.length;
    expect((await call(`http://${host}:${port}/`)).detail).toContain("which is not a public address");
    expect(reached).toHaveLength(before);
  });

  test("a private host that is named is reached, but cannot redirect to another", async () => {
    expect(await call(`http://${named}/`)).toEqual({ text: named });
    expect((await call(`http://${named}/?to=http://${own}/`)).detail).toContain(`may not follow a redirect to ${own}`);
  });
});
