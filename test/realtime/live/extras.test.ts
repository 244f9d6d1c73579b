import { readdirSync } from "node:fs";
import { tmpdir } from "node:os";
import { describe, expect, inject, test } from "vitest";
import { problemsOf } from "../../support/fixtures.ts";
import { livePages } from "./pages.ts";

const PNG = Buffer.from("89504e470d0a1a0a0000000d4948445200000001000000010806000000", "hex");
const picture = (size) => ({ name: 'my "cat".png', mimeType: "image/png", buffer: Buffer.concat([PNG], size) });
const LIST = `<input name="q" value="{{ q }}" live-change="set"><b>{{ found }} {{ page | json }}</b><button live-click="next">next</button>`;
const LIST_CODE = `
  export const mount = ({ q = "", page = 1 }) => ({ q, page, found: q.toUpperCase() });
  export const set = ({ data: { q } }) => mount({ q });
  export const next = ({ state }) => ({ ...state, page: state.page + 1 });
`;

describe.skipIf(inject("missing").includes("chromium"))("under the default security headers", () => {
  const { open, driver } = livePages(
    {
      chart: {
        view: '{% unless gone %}<p>{{ mark }}</p><div live-hook="Chart" data-title="{{ title }}"><canvas></canvas></div>{% endunless %}<button live-click="fail">fail</button>',
        after: '<script defer src="/public/chart.js"></script><script type="module" src="/public/hooks.js"></script>',
        events: {
          note: { type: "object", properties: { points: { type: "array", items: { type: "integer" } } } },
          fail: {},
        },
        code: `
          export const mount = (_, { live }) => (live.push("points", [1, 2]), { log: [] });
          export const message = ({ state, data }, { live }) => (data.points && live.push("points", data.points), { ...state, ...data });
          export const fail = (_, { live }) => { live.push("points", []); live.push("points", "x".repeat(2 ** 19)); };
        `,
      },
      plain: { view: LIST, code: LIST_CODE, events: { next: {} }, url: ["q", "page"] },
      typed: {
        view: LIST,
        code: LIST_CODE,
        events: { next: {} },
        url: ["q", "page"],
        state: {
          type: "object",
          properties: {
            q: { type: "string", default: "" },
            page: { type: "integer", minimum: 1, default: 1 },
            found: {},
          },
        },
      },
      upload: {
        view: `<form live-submit="save"><input name="title"><input type="file" name="photo"><input type="file" name="notes" multiple><input type="file" name="other">
          <progress live-progress value="0"></progress><em>{{ errors | json }}</em><button>Save</button></form>`,
        events: {
          save: {
            type: "object",
            required: ["photo"],
            properties: {
              title: { type: "string", minLength: 1 },
              photo: { file: { types: ["image/png"], maxSize: "3MB" } },
              notes: { type: "array", items: { file: {} } },
            },
          },
        },
        code: `export async function save({ state, data: { photo, notes = [] } }, { files }) {
          const { size } = await files.save(photo, "photo.png");
          return { log: [JSON.stringify([photo.name.replace(" ", "_"), photo.type, size, await Promise.all(notes.map((note) => files.read(note)))])] };
        }`,
      },
    },
    {
      use: { http: ["securityHeaders"] },
      files: {
        "public/hooks.js": `
          window.calls = [];
          window.live.hook("Chart", {
            mounted({ element, on, send }) {
              const data = { labels: [1, 2, 3], datasets: [{ data: [] }] };
              window.chart = new Chart(element.querySelector("canvas"), { type: "bar", data, options: { animation: false } });
              window.send = send;
              on("points", (points) => { chart.data.datasets[0].data = points; chart.update(); });
            },
            updated: ({ element }) => calls.push(element.dataset.title),
            destroyed: () => { calls.push("destroyed"); chart.destroy(); },
          });
        `,
      },
    },
  );

  test("a hook draws with Chart.js, hears pushes, sends events, and is told of changes and its end", async () => {
    const { page, patch, logged, click, settled } = await open("chart");
    const points = () => expect.poll(() => page.evaluate(() => window.chart?.data.datasets[0].data));
    const drawn = () => page.locator("canvas").evaluate((canvas) => canvas.toDataURL());
    await points().toEqual([1, 2]);
    const before = await drawn();
    await patch({ title: "Sales" });
    expect(await drawn()).toBe(before);
    await patch({ points: [3, 1, 2] });
    await click("fail");
    await settled();
    await driver.server.logged("larger than the limit of 512KB");
    await points().toEqual([3, 1, 2]);
    expect(await drawn()).not.toBe(before);
    expect(
      await page.evaluate(() => Promise.all([send("note", { points: ["1"] }), send("note", { points: [1], more: 2 })])),
    ).toEqual([false, true]);
    await logged().toEqual([{ points: [1] }]);
    await patch({ gone: true });
    expect(await page.evaluate(() => calls)).toEqual(["Sales", "destroyed"]);
  });

  test.each(["plain", "typed"])("state in the address, %s: opened, changed, and on Back and Forward", async (name) => {
    const { page, texts, click, value } = await open(name, "?keep=1&page=2#top");
    const shows = async (search, text, q) => {
      await texts("b").toEqual([text]);
      await value("input").toBe(q);
      await expect.poll(() => page.evaluate(() => location.search + location.hash)).toBe(`${search}#top`);
    };
    await shows("?keep=1&page=2", " 2", "");
    await page.locator("input").pressSequentially("r&d", { delay: 30 });
    await shows("?keep=1&q=r%26d", "R&D 1", "r&d");
    await click("next");
    await shows("?keep=1&q=r%26d&page=2", "R&D 2", "r&d");
    await page.goBack();
    await shows("?keep=1&q=r%26d", "R&D 1", "r&d");
    await page.goBack();
    await shows("?keep=1&page=2", " 2", "");
    await page.goForward();
    await shows("?keep=1&q=r%26d", "R&D 1", "r&d");
    expect((await driver.server.request(`/${name}?q=a&page=3`)).text).toContain("<b>A 3</b>");
  });

  test.each([
    ["plain", "?page=abc&q=a"],
    ["typed", "?page=0&q=a"],
  ])("an address that is not valid is corrected: %s%s", async (name, search) => {
    const { page, texts } = await open(name, search);
    await texts("b").toEqual(["A 1"]);
    await expect.poll(() => page.evaluate(() => location.search)).toBe("?q=a");
  });

  test("files go up once, with progress, under the rules of a route, and are removed afterwards", async () => {
    const { page, click, texts, logged, value } = await open("upload");
    await page.evaluate(() => {
      window.seen = [];
      addEventListener("live:progress", ({ detail }) =>
        seen.push([detail.loaded, document.querySelector("progress").value]),
      );
    });
    const refusal = async (file, errors) => {
      await page.setInputFiles("[name=photo]", file);
      await click("Save");
      await texts("em").toEqual([JSON.stringify({ title: ["must be at least 1 character"], ...errors })]);
      return page.evaluate(() => seen.splice(0));
    };
    await page.setInputFiles("[name=other]", picture(100));
    expect(await refusal(picture(4e6), { photo: ["must be at most 3MB"] })).toEqual([]);
    await refusal({ ...picture(1), buffer: Buffer.from("text") }, { photo: ["must be a file of type image/png"] });
    expect(await refusal(picture(2 ** 20), {})).toEqual([1, 2, 3, 4].map((n) => [n * 2 ** 18, n / 4]));
    await page.setInputFiles(
      "[name=notes]",
      ["", "b"].map((text) => ({ name: "n.txt", mimeType: "text/plain", buffer: Buffer.from(text) })),
    );
    await page.fill("[name=title]", "t");
    await click("Save");
    await logged().toEqual([['my_"cat".png', "image/png", 2 ** 20, ["", "b"]]]);
    expect(await page.evaluate(() => seen)).toEqual([[1, 1]]);
    await value("[name=photo]").toBe("");
    await page.goto("about:blank");
    const [pid] = await driver.server.children();
    await expect
      .poll(() => readdirSync(tmpdir()).filter((name) => name.startsWith(`appyml-upload-${pid}-`)))
      .toEqual([]);
  });
});

test("url lists only fields of the state that a query string can hold", async () => {
  const state = "{ properties: { page: { type: integer }, filter: { type: object } } }";
  const problems = await problemsOf({
    "app.yml": `components: { c: { view: c, url: [pag, filter], state: ${state} } }`,
    "views/c.liquid": "",
  });
  expect(problems.map(({ message }) => message)).toEqual([
    'the state has no field "pag"',
    "filter holds an object, which a query string cannot",
  ]);
});
