import { expect, test } from "vitest";
import { bundleModules } from "../../runtime/sandbox/bundle.ts";
import { project } from "../support/fixtures.ts";

const HANDLER = `
  const __async = "a name of the handler's own";
  const failure = (promise) => promise.then(() => "resolved", (error) => error.message);
  class Counter {
    count = 1;
    async add() { return this.count + (await arguments[1]); }
  }
  async function* numbers() { yield await 1; yield 2; }
  export default async () => {
    const order = [];
    const begun = (async () => { order.push("at once"); await null; order.push("later"); })();
    order.push("caller");
    await begun;
    try { await Promise.reject(new Error("caught")); } catch (error) { order.push(error.message); } finally { order.push(await "finally"); }
    for await (const number of numbers()) order.push(number);
    return {
      order,
      own: __async,
      method: await new Counter().add(0, Promise.resolve(2)),
      thenable: await { then: (resolve) => resolve("thenable") },
      failures: await Promise.all([
        failure((async () => { throw new Error("before"); })()),
        failure((async () => { await 0; throw new Error("after"); })()),
        failure((async (value = (() => { throw new Error("in a default"); })()) => value)()),
      ]),
    };
  };
`;

test("async functions behave as the language says", async () => {
  const server = await project({ "app.yml": "routes: { GET /: h.ts }", "h.ts": HANDLER }).start();
  expect(await server.get("/")).toEqual({
    order: ["at once", "caller", "later", "caught", "finally", 1, 2],
    own: "a name of the handler's own",
    method: 3,
    thenable: "thenable",
    failures: ["before", "after", "in a default"],
  });
});

// The helper is found by its text, which a new esbuild may change.
test("they are run by the guest, in place of the bundler's helper", async () => {
  const { dir } = project({ "h.ts": HANDLER });
  const [{ code }] = await bundleModules(["h.ts"], { root: dir, production: true, helpers: [] }, expect.unreachable);
  expect(code).toContain(" = defineModule.drive;");
  expect(code).not.toContain("generator.next(value)");
});
