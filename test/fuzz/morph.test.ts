import { join } from "node:path";
import { build } from "esbuild";
import fc from "fast-check";
import { beforeAll, describe, expect, inject } from "vitest";
import { sharedBrowser } from "../support/browser.ts";
import { ROOT } from "../support/project.ts";
import { fuzz, soup } from "./fuzz.ts";

const markup = soup(
  [
    ...["div", "p", "li", "form", "details", "template", "svg", "select", "option"].flatMap((tag) => [
      `<${tag}>`,
      `</${tag}>`,
    ]),
    ...[
      '<div id="a">',
      '<p id="a">',
      '<div id="b" class="c">',
      '<input name="n">',
      '<input id="b">',
      "<!-- c -->",
      "text",
    ],
  ],
  12,
);

describe.skipIf(inject("missing").includes("chromium"))("in a browser", () => {
  const newPage = sharedBrowser();
  let page;
  beforeAll(async () => {
    const entryPoints = [join(ROOT, "runtime/realtime/live/browser/morph.ts")];
    const { outputFiles } = await build({ entryPoints, bundle: true, write: false, globalName: "morph" });
    page = await newPage();
    await page.addScriptTag({ content: outputFiles[0].text });
  });

  fuzz(
    "a page that is patched again and again has the markup that was last rendered",
    fc.array(markup, { minLength: 2, maxLength: 5 }),
    async (renders) => {
      const pairs = await page.evaluate((renders) => {
        const [root, wanted] = [document.createElement("div"), document.createElement("template")];
        document.body.replaceChildren(root);
        const morpher = new window.morph.Morpher(root);
        return renders.map((html) => {
          morpher.morph(html, false);
          wanted.innerHTML = html;
          const fresh = document.createElement("div");
          fresh.append(wanted.content);
          return root.isEqualNode(fresh) && root.innerHTML.length === fresh.innerHTML.length
            ? []
            : [root.innerHTML, fresh.innerHTML];
        });
      }, renders);
      expect(pairs.flat()).toEqual([]);
    },
    150,
  );
});
