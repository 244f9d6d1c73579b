// The limits on what one call takes in, gives out and waits for.
import { beforeAll } from "vitest";
import { boundaries, KB, MB, refusalIn } from "../support/boundary.ts";
import { onBothEngines } from "../support/engines.ts";
import { sharedProject } from "../support/fixtures.ts";
import { handlerLimits } from "../support/handler-limits.ts";

const limits = handlerLimits([
  // What goes with the value counts too, so this is found to the nearest KB.
  ["KB of a call's arguments", 16 * KB - 1, "files.write('big', text(n * 1024))", "limit of 16MB"],
  [
    "timers of a call",
    20_000,
    "{ const all = []; try { times(n, () => all.push(setTimeout(() => {}, 1e6))); } finally { all.forEach(clearTimeout); } }",
    "at most 20000 timers",
  ],
  ["random bytes", 65_536, "crypto.getRandomValues(new Uint8Array(n))", "at most 65536 bytes"],
]);
const app = sharedProject({
  ...limits.files,
  "app.yml": `
    include: limits.yml
    logging: { level: error }
    server: { bodyLimit: 15MB }
    sandboxes: { default: { engine: "\${ENGINE}", memory: 512MB, cpu: 60s, timeout: 60s } }
    routes:
      POST /any: h.ts
      GET /text/:n: h.ts#text
      GET /lists/:n: h.ts#lists
      GET /calls/:n: h.ts#calls
  `,
  "h.ts": `
    const times = (length, make) => Array.from({ length }, (_, index) => make(index));
    export default () => 1;
    export const text = ({ params }) => "x".repeat(params.n - 2);
    export const lists = ({ params }) => times(params.n, Number).reduce((inner) => [inner], 1);
    export const calls = async ({ params }, { cache }) => void (await Promise.all(times(params.n, () => cache.get("k"))));
  `,
});
onBothEngines((engine) => {
  let server;
  beforeAll(async () => {
    server = await app.start({ env: engine });
  });

  const got = (path) => async (n) => refusalIn(await server.request(`${path}/${n}`));
  const post = (path, type, body) => server.request(path, { method: "POST", headers: { "content-type": type }, body });

  boundaries([
    ["characters of a result", 16 * MB, got("/text"), "limit of 16MB"],
    ["levels of a result", 1000, got("/lists"), "more than 1000 levels"],
    // A quote takes two characters of JSON. The rest of the input counts too, so this is found to the nearest KB.
    [
      "KB of a handler's input",
      16 * KB - 1,
      async (size) => refusalIn(await post("/any", "text/plain", '"'.repeat(size * 512))),
      /^500 .*input .*limit of 16MB/,
    ],
    ["ctx calls that one call waits for", 20_000, got("/calls"), /^500 .*at most 20000/],
  ]);

  limits.test(() => server);
});
