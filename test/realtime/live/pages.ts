import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { sharedBrowser } from "../../support/browser.ts";
import { callableApp } from "../../support/callable-app.ts";
import { ROOT } from "../../support/project.ts";

/** What any component can use: `set` and a broadcast merge into the state, and `note` logs what it was sent. */
const COMMON = `
  export const mount = (props) => ({ log: [], ...props });
  export const set = ({ state, data }) => ({ ...state, ...data });
  export const message = set;
  export const note = ({ state, data }) => ({ ...state, log: [...state.log, JSON.stringify(data)] });
`;

/** An app with a page for each component. Each is `{ view, code?, before?, after?, ...its declaration }`. */
export function livePages(components, { files, ...config } = {}) {
  const all = { ...files, "public/chart.js": readFileSync(join(ROOT, "node_modules/chart.js/dist/chart.umd.js")) };
  const declared = {};
  for (const [name, { view, code = "", before = "", after = "", events, ...rest }] of Object.entries(components)) {
    declared[name] = {
      view: name,
      handler: `${name}.ts`,
      streams: [name],
      events: { set: {}, note: {}, ...events },
      ...rest,
    };
    all[`${name}.ts`] = `export * from "./common.ts";\n${code}`;
    all[`views/${name}.liquid`] = `${view}<output>{{ log | join: " " }}</output><small>{{ mark }}</small>`;
    all[`views/${name}-page.liquid`] =
      `<!doctype html><meta charset="utf-8">{% component "${name}" %}${before}{% live_script %}${after}`;
  }
  const routes = Object.fromEntries(Object.keys(components).map((name) => [`GET /${name}`, { view: `${name}-page` }]));
  const app = { include: "calls.yml", static: { "/public": "public" }, routes, components: declared, ...config };
  const driver = callableApp({ env: {} }, { ...all, "common.ts": COMMON, "app.yml": JSON.stringify(app) });
  const newPage = sharedBrowser();
  let marks = 0;

  async function open(name, search = "") {
    const page = await newPage();
    const errors = [];
    page.on("pageerror", (error) => errors.push(error.message));
    onTestFinished(async () => {
      await page.close();
      expect(errors).toEqual([]);
    });
    const connected = () => page.locator(".live-connected").waitFor({ state: "attached" });
    await page.goto(`${driver.server.url}/${name}${search}`);
    await connected();
    const texts = (selector) => expect.poll(() => page.locator(selector).allTextContents());
    return {
      page,
      texts,
      connected,
      call: driver.call,
      settled: () => texts(".live-pending").toEqual([]),
      click: (label) => page.getByRole("button", { name: label, exact: true }).click(),
      value: (selector) => expect.poll(() => page.locator(selector).inputValue()),
      logged: () =>
        expect.poll(async () =>
          (await page.locator("output").textContent())
            .split(" ")
            .filter(Boolean)
            .map((text) => JSON.parse(text)),
        ),
      /** Changes the state from outside, and waits for the patch. */
      async patch(state = {}) {
        const mark = String(++marks);
        await driver.call("broadcast", name, { ...state, mark });
        await texts("small").toEqual([mark]);
      },
    };
  }
  return { open, driver };
}
