import { describe, expect, inject, test } from "vitest";
import { livePages } from "./pages.ts";

const NOTICE = "{% if notice %}<div>{{ notice }}</div><p>more</p>{% endif %}";

describe.skipIf(inject("missing").includes("chromium"))("a patch keeps what the user has done", () => {
  const { open } = livePages(
    {
      menu: {
        view: `<form live-submit="note">{% for name in (1..3) %}<select name="s{{ name }}"{% if name == 3 %} multiple{% endif %}>
          {% for fruit in fruits %}<option>{{ fruit }}</option>{% endfor %}</select>{% endfor %}
          {% for fruit in fruits %}<label><input type="radio" name="r" value="{{ fruit }}">{{ fruit }}</label>{% endfor %}<button>Save</button></form>`,
        code: 'export const mount = () => ({ log: [], fruits: ["pear", "plum"] });',
      },
      modal: {
        view: `${NOTICE}<div><dialog{% if shown %} open{% endif %}><form live-change="set" live-submit="note"><input name="notice">
          <button formmethod="dialog">Cancel</button></form></dialog></div><button live-click="note">behind</button>`,
      },
      kept: {
        view: `${NOTICE}<div class="box {{ tone }}" style="height: 40px; overflow: auto; color: {{ color | default: 'red' }}"><p style="height: 400px">{{ notice }}</p></div>
          <textarea></textarea><div><details><summary>More {{ notice }}</summary>text</details></div><div popover>tip</div>
          <div><iframe srcdoc="x"></iframe></div><div contenteditable>{{ draft }}</div><input type="checkbox"><time>{{ at }}.</time>
          <span role="alert">once</span>{% if notice %}<b><input name="wrapped"></b>{% else %}<input name="wrapped">{% endif %}`,
      },
      early: {
        view: '<dialog>hi</dialog><input type="hidden" name="day"><input name="pick" class="{{ tone }}">',
        before: '<script src="/public/early.js"></script>',
      },
      rows: {
        view: "{% for row in rows %}<div><b>{{ row }}</b><input name=note></div>{% endfor %}<ul>{% for row in rows %}<li id={{ row }}><input name=x>{% endfor %}</ul>",
        code: 'export const mount = () => ({ rows: ["a", "b", "c"] });',
      },
      tree: { view: "<main>{{ html | raw }}</main>" },
    },
    {
      files: {
        "public/early.js": `
          document.querySelector("dialog").showModal();
          document.querySelector("[name=day]").value = "monday";
          const pick = Object.assign(document.querySelector("[name=pick]"), { type: "hidden", id: "made" });
          pick.classList.add("picker");
          pick.after(Object.assign(document.createElement("input"), { className: "shown" }));
        `,
      },
    },
  );

  test("menus and radio buttons keep their choice as options come, move and go", async () => {
    const { page, patch, click, logged, value } = await open("menu");
    await page.selectOption("[name=s1]", "plum");
    await page.selectOption("[name=s3]", ["plum"]);
    await page.getByLabel("plum").check();
    await patch({ fruits: ["apple", "pear", "plum"] });
    await patch({ fruits: ["plum", "fig", "apple", "pear"] });
    await click("Save");
    await logged().toEqual([{ s1: "plum", s2: "pear", s3: "plum", r: "plum" }]);
    await page.selectOption("[name=s1]", "fig");
    await patch({ fruits: ["apple", "pear"] });
    await value("[name=s1]").toBe("apple");
  });

  test("a modal dialog stays modal while its form is typed in, and closes by its own button", async () => {
    const { page, texts, click, logged } = await open("modal");
    await page.locator("dialog").evaluate((dialog) => dialog.showModal());
    await page.keyboard.type("hello");
    await texts("[live-id] > div:first-child").toEqual(["hello"]);
    expect(await page.locator("dialog:modal input:focus").count()).toBe(1);
    await click("Cancel");
    await click("behind");
    await logged().toEqual([{}]);
  });

  test("a dialog that the server closes leaves the page clickable", async () => {
    const { page, patch, click, logged } = await open("modal");
    await page.locator("dialog").evaluate((dialog) => dialog.showModal());
    await patch({ shown: true });
    await patch({ shown: false });
    await click("behind");
    await logged().toEqual([{}]);
  });

  test("sizes, scrolling, open things, frames, and a script's classes, styles and nodes", async () => {
    const { page, patch, texts } = await open("kept");
    await page.locator("[contenteditable]").fill("my draft");
    await page.locator("[name=wrapped]").fill("typed");
    await page.evaluate(() => {
      const one = (selector) => document.querySelector(selector);
      Object.assign(one(".box"), { scrollTop: 50, ariaExpanded: "true" }).classList.add("mine");
      one(".box").style.width = "99px";
      one(".box").append(document.createElement("canvas"));
      one("textarea").style.height = "200px";
      one("details").open = true;
      one("[popover]").showPopover();
      one("iframe").contentWindow.kept = true;
      one("[type=checkbox]").indeterminate = true;
      one("time").textContent = "just now";
      one("[role=alert]").remove();
    });
    await patch({ notice: "saved", tone: "loud", color: "blue" });
    const kept = await page.evaluate(() => {
      const one = (selector) => document.querySelector(selector);
      const { scrollTop, className, style, ariaExpanded } = one(".box");
      const open = [
        one("details").open,
        one("[popover]").matches(":popover-open"),
        one("iframe").contentWindow.kept,
        one("[type=checkbox]").indeterminate,
        Boolean(one(".box canvas")),
      ];
      return [
        scrollTop,
        className,
        style.width,
        style.color,
        ariaExpanded,
        one("textarea").style.height,
        one("b input:focus").value,
        open,
      ];
    });
    expect(kept).toEqual([
      50,
      "box mine loud",
      "99px",
      "blue",
      "true",
      "200px",
      "typed",
      [true, true, true, true, true],
    ]);
    await texts("[contenteditable], time, [role=alert]").toEqual(["my draft", "just now"]);
    await patch({ at: "noon", draft: "theirs" });
    await texts("[contenteditable], time").toEqual(["theirs", "noon."]);
  });

  test("what a script did before the page connected", async () => {
    const { page, patch, value } = await open("early");
    await patch({ tone: "loud" });
    await value("[name=day]").toBe("monday");
    expect(await page.locator("dialog:modal, #made.picker.loud[type=hidden], .shown").count()).toBe(3);
    expect(await page.locator("input").count()).toBe(3);
  });

  test("typed text stays with its row, with ids or without", async () => {
    const { page, patch } = await open("rows");
    await page.locator("[name=note]").nth(1).fill("for b");
    await page.locator("#b input").fill("for b");
    await patch({ rows: ["new", "c", "b"] });
    const values = await page.locator("input").evaluateAll((all) => all.map(({ value }) => value));
    expect(values).toEqual(["", "", "for b", "", "", "for b"]);
  });

  test("any sequence of markup leaves the page as that markup alone would", async () => {
    const { page, patch } = await open("tree");
    let seed = 7;
    const below = (count) => {
      seed = (seed * 48271) % 2147483647;
      return seed % count;
    };
    const leaf = () =>
      [
        () => `t${below(3)}`,
        () => "<!--c-->",
        () => `<input name="n${below(3)}">`,
        () => `<svg><circle r="${below(3)}"></circle></svg>`,
        () => `<template><i>${below(2)}</i></template>`,
      ][below(5)]();
    const tree = (depth) =>
      Array.from({ length: below(5) }, () => {
        if (depth === 0 || below(3) === 0) return leaf();
        const tag = ["div", "section", "details"][below(3)];
        return `<${tag}${["", "", ` id="i${below(5)}"`, ` class="c${below(2)}"`][below(4)]}>${tree(depth - 1)}</${tag}>`;
      }).join("");
    for (let round = 0; round < 150; round++) {
      const html = tree(3);
      await patch({ html });
      expect(await page.locator("main").innerHTML()).toBe(html);
    }
  });
});
