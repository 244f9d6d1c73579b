import { describe, expect, inject, test } from "vitest";
import { livePages } from "./pages.ts";

const NAMED = { type: "object", properties: { name: { type: "string", minLength: 3 } } };

describe.skipIf(inject("missing").includes("chromium"))("live forms", () => {
  const { open } = livePages({
    asking: {
      view: `<button live-click="note" live-value-by="onclick" onclick="return confirm('Sure?')">old</button>
        <button live-click="note" live-value-by="live" live-confirm="Delete it?">new</button>
        <form live-submit="note" live-confirm="Send?"><button name="by" value="form">send</button></form>
        <form live-submit="note" onsubmit="return false"><button>never</button></form>
        <select name="by" live-change="note" live-confirm="Change?"><option>a<option>b</select><a href="/fields" live-confirm="Leave?">away</a>`,
    },
    slow: {
      view: `<button live-click="slow" live-disable="Saving">go</button>
        <form live-submit="slow" live-disable><input name="a"><button{% if log.size > 1 %} disabled{% endif %}>send</button></form>`,
      events: { slow: {} },
      code: `export async function slow({ state }, { kv }) {
        while (!(await kv.delete("go"))) await new Promise((done) => setTimeout(done, 10));
        return { ...state, log: [...state.log, 1] };
      }`,
    },
    fields: {
      view: `<form id="f" live-change="note"><input name="text"><input type="hidden" name="day"><input type="file" name="file">
        <div contenteditable>x</div><input name="elements" value="e"><button type="reset">Reset</button></form><input form="f" name="outside">`,
    },
    search: {
      view: '<form live-change="set"><input name="q" value="{{ q }}"><button type="reset">Reset</button></form><b>{{ q }}</b><textarea></textarea><a href="/fields">away</a>',
    },
    ticks: {
      view: `<input id="click" type="checkbox" live-click="note" {% if on %}checked{% endif %}>
        <input id="change" type="checkbox" live-change="fail" {% unless on %}checked{% endunless %}>
        <input id="taken" type="checkbox" live-click="set" live-value-taken="1" {% if taken %}checked{% endif %}>
        <select live-change="note"><option>a<option {% if on %}selected{% endif %}>b</select>
        <form live-change="note"><input id="filter" type="checkbox" {% if on %}checked{% endif %}>
        {% for n in (1..2) %}<input id="r{{ n }}" type="radio" name="r" value="{{ n }}" {% if n == 1 %}checked{% endif %}>{% endfor %}</form>
        <form live-change="note" live-submit="note"><input id="draft" type="checkbox" {% if on %}checked{% endif %}></form>`,
      events: { fail: {} },
      code: 'export const fail = () => { throw new Error("no"); };',
    },
    editor: {
      view: `<form live-submit="save"><input name="name" value="{{ values.name | default: name }}"><input name="note">
        {% if extra %}<input name="extra">{% endif %}<em>{{ errors.name | first }}</em>
        <button>Save</button><button type="reset">Reset</button><button type="button" live-click="clear">Clear</button></form>
        <button live-click="set" live-value-name="Grace">next</button><button live-click="set" live-value-extra="1">more</button>`,
      events: { save: NAMED, clear: {} },
      code: "export const save = () => {}; export const clear = (_, { live }) => live.resetForm();",
    },
  });

  test("a prevented event sends nothing, and live-confirm asks first", async () => {
    const { page, click, logged, value } = await open("asking");
    const asked = [];
    let agrees = false;
    page.on("dialog", (dialog) => {
      asked.push(dialog.message());
      return agrees ? dialog.accept() : dialog.dismiss();
    });
    const tryAll = async () => {
      for (const label of ["old", "new", "send", "never"]) await click(label);
      await page.selectOption("select", "b");
    };
    await tryAll();
    await page.click("a");
    await value("select").toBe("a");
    expect(asked).toEqual(["Sure?", "Delete it?", "Send?", "Change?", "Leave?"]);
    agrees = true;
    await tryAll();
    await logged().toEqual(["onclick", "live", "form", "b"].map((by) => ({ by })));
  });

  test("live-disable holds until the answer, through other patches", async () => {
    const { page, click, patch, texts, logged, call } = await open("slow");
    await page.getByText("go").dblclick();
    await texts("button:disabled").toEqual(["Saving"]);
    await call("kv.set", "go", 1);
    await texts("button:focus:enabled").toEqual(["go"]);
    await patch();
    await click("send");
    await texts("button:disabled").toEqual(["send"]);
    await call("kv.set", "go", 1);
    await logged().toEqual([1, 1]);
    // The server has disabled it meanwhile.
    await texts("button:disabled").toEqual(["send"]);
  });

  test("every way in which a field changes sends the whole form, once", async () => {
    const { page, logged, click, value } = await open("fields");
    const form = { text: "a", day: "", elements: "e", outside: "" };
    const setDay = (day, type, bubbles) =>
      page
        .locator("[name=day]")
        .evaluate(
          (field, [day, type, bubbles]) =>
            Object.assign(field, { value: day }).dispatchEvent(new Event(type, { bubbles })),
          [day, type, bubbles],
        );
    await page.fill("[name=text]", "a");
    await page.keyboard.press("Tab");
    await setDay("1", "input", true);
    await setDay("2", "change", true);
    await setDay("3", "input", false);
    await page.setInputFiles("[name=file]", { name: "a.txt", mimeType: "text/plain", buffer: Buffer.from("a") });
    await page.locator("[contenteditable]").press("y");
    await page.fill("[name=outside]", "o");
    const sent = [
      form,
      ...["1", "2", "3", "3", "3"].map((day) => ({ ...form, day })),
      { ...form, day: "3", outside: "o" },
    ];
    await logged().toEqual(sent);
    await value("[name=day]").toBe("3");
    await click("Reset");
    await logged().toEqual([...sent, { ...form, text: "" }]);
  });

  test("a reset goes back to the first values, though the view echoes what was typed", async () => {
    const { page, click, texts, value } = await open("search");
    await page.fill("input", "red");
    await texts("b").toEqual(["red"]);
    await click("Reset");
    await texts("b").toEqual([""]);
    await value("input").toBe("");
  });

  test("after Back a field agrees with the state, and a draft that the server never had is kept", async () => {
    const { page, texts, connected, value, settled } = await open("search");
    await page.locator("input").pressSequentially("red");
    await page.locator("textarea").pressSequentially("draft");
    await texts("b").toEqual(["red"]);
    await page.click("a");
    await page.waitForURL("**/fields");
    await page.goBack();
    await connected();
    await value("textarea").toBe("draft");
    await settled();
    await expect.poll(async () => (await page.inputValue("input")) === (await page.textContent("b"))).toBe(true);
  });

  test("a choice that the server declines goes back, and one that it only validates stays", async () => {
    const { page, settled, value } = await open("ticks");
    for (const id of ["click", "change", "taken", "filter", "r2", "draft"]) await page.click(`#${id}`);
    await page.selectOption("select", "b");
    await settled();
    expect(await page.locator("input:checked").evaluateAll((all) => all.map(({ id }) => id))).toEqual([
      "change",
      "taken",
      "r1",
      "draft",
    ]);
    await value("select").toBe("a");
  });

  test.each([
    ["Reset", ""],
    ["Clear", ""],
    ["next", "Grace"],
  ])("a refusal outlasts a click that adds a field, but not %s", async (label, name) => {
    const { page, click, texts, value } = await open("editor");
    await page.fill("[name=name]", "x");
    await page.fill("[name=note]", "mine");
    await click("Save");
    await click("more");
    await value("[name=extra]").toBe("");
    await texts("em").toEqual(["must be at least 3 characters"]);
    await value("[name=name]").toBe("x");
    await click(label);
    await texts("em").toEqual([""]);
    await value("[name=name]").toBe(name);
    await value("[name=note]").toBe("");
  });
});
