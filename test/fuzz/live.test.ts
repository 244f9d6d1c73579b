// What a live component reads from its address and from its own markup.
import fc from "fast-check";
import { expect, test } from "vitest";
import { milliseconds } from "../../runtime/base/config/units.ts";
import { valuesOf } from "../../runtime/realtime/live/browser/event-data.ts";
import { basePathIn, debounceIn } from "../../runtime/realtime/live/browser/written.ts";
import { isSameForm } from "../../runtime/realtime/live/same-form.ts";
import { UrlState } from "../../runtime/realtime/live/url-state.ts";
import { liveScript } from "../../runtime/web/views/component-tags.ts";
import { escapeHtml } from "../../runtime/web/views/html.ts";
import { eventsIn } from "../../runtime/web/views/view-outline.ts";
import { anyText, fuzz, soup } from "./fuzz.ts";

const DEFAULTS = { text: "usual", page: 1, open: true, tags: ["usual"], sizes: [1] };
const url = new UrlState(Object.keys(DEFAULTS));
const number = fc.double({ noNaN: true, min: -1e15, max: 1e15 }).map((value) => value + 0);

fuzz(
  "state comes back from the address that it was written to",
  fc.record({
    text: anyText,
    page: number,
    open: fc.boolean(),
    // An empty item is how an empty list is written.
    tags: fc.array(anyText.filter(Boolean)),
    sizes: fc.array(number),
  }),
  (state) => {
    const pairs = Object.entries(url.write(state, DEFAULTS)).flatMap(([name, list]) =>
      list.map((text) => [name, text]),
    );
    const address = new URLSearchParams(String(new URLSearchParams(pairs)));
    const query = url.pick((name) => address.getAll(name));
    expect({ ...DEFAULTS, ...url.read(query, DEFAULTS) }).toEqual(state);
  },
);

fuzz("any address leaves each field its type", fc.array(soup(["1", ".", "e", "true", "on", "null"], 3)), (texts) => {
  const typeOf = (value) => (Array.isArray(value) ? "list" : typeof value);
  for (const [name, value] of Object.entries(
    url.read(
      url.pick(() => texts),
      DEFAULTS,
    ),
  )) {
    expect(typeOf(value)).toBe(typeOf(DEFAULTS[name]));
    for (const item of [value].flat()) expect(item).toBeTypeOf(typeof [DEFAULTS[name]].flat()[0]);
  }
});

const spelling = fc.record({
  quote: fc.constantFrom('"', "'"),
  equals: fc.constantFrom("=", " = "),
  end: fc.constantFrom(">", "/>", " />"),
  // As a view's author writes them, with nothing escaped.
  other: fc.constantFrom("", "required", 'data-action="input->form#save"', `title='say "a>b"'`, `title="it's"`),
  before: fc.constantFrom("", "<form-help>", '<input-hint name="id" value="0">'),
  isChecked: fc.boolean(),
});

function formOf(id, { quote, equals, end, other, before, isChecked }) {
  const attribute = (name, value) => `${name}${equals}${quote}${escapeHtml(value)}${quote}`;
  const input = `<input ${other} ${attribute("name", "id")} ${attribute("VALUE", id)}${isChecked ? " checked" : ""}${end}`;
  return `${before}<form ${other} ${attribute("live-submit", "save")}>${before}${input}</form>`;
}

const PLAIN = { quote: '"', equals: "=", end: ">", other: "", before: "", isChecked: false };
const id = soup([..."ab>\"'= /"], 2);
fuzz(
  "a form is the same if its values are, however its tags are spelt",
  [id, id, spelling, spelling],
  (a, b, one, other) => {
    expect(isSameForm(formOf(a, one), formOf(a, other), "save")).toBe(one.isChecked === other.isChecked);
    expect(isSameForm(formOf(a, one), formOf(b, one), "save")).toBe(a === b);
  },
  500,
  [["a", "b", { ...PLAIN, other: 'data-action="a->b"' }, { ...PLAIN, before: "<form-help>", equals: " = " }]],
);

test("a query string may have 8,000 characters: past that, writing throws and an address is ignored", () => {
  const [most, more] = [0, 1].map((over) => "a".repeat(8000 - "text=".length + over));
  const read = (text) =>
    url.read(
      url.pick((name) => (name === "text" ? [text] : [])),
      DEFAULTS,
    );
  expect([url.write({ text: most }).text, read(most), read(more)]).toEqual([[most], { text: most }, {}]);
  expect(() => url.write({ text: more })).toThrow("8000 characters");
});

fuzz(
  "a debounce is as long as that duration is in app.yml",
  [fc.integer({ min: 1, max: 5000 }), fc.constantFrom("", "ms", "s", ".5s")],
  (count, unit) => expect(debounceIn(count + unit)).toBe(milliseconds(count + (unit || "ms"))),
  100,
);

fuzz(
  "the browser finds the base path that its script was written with",
  [
    fc.array(fc.constantFrom("/a", "/_live", "/a:b", "/%2F", "/client.js")).map((parts) => parts.join("")),
    fc.constantFrom("", "//shop.example", "https://shop.example:8443"),
  ],
  (basePath, origin) => expect(basePathIn(origin + /src="(.*?)"/.exec(liveScript(basePath))[1])).toBe(basePath),
  100,
);

fuzz(
  "a live-value attribute gives its field's name back",
  [fc.stringMatching(/^[a-z][a-zA-Z\d_]*$/), anyText],
  (field, value) => {
    const name = `live-value-${field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    const attributes = [name, `data-${name}`, "live-click"].map((each) => ({ name: each, value }));
    expect(valuesOf({ attributes })).toEqual([[field, value]]);
  },
  100,
);

fuzz(
  "an event is found in its attribute however the tag is spelt, and not in text or another attribute",
  [id, spelling, soup(['live-click="no"', "<!-- <a live-click=no> -->", "<script><a live-click=no></script>", " "], 3)],
  (value, written, text) => {
    fc.pre(!/<(?!!-- |a live|\/?script>)/.test(text));
    const markup = text + formOf(`${value} live-click=no `, written);
    const found = [...eventsIn(markup)];
    expect(found).toEqual([{ attribute: "live-submit", event: "save", offset: markup.search(/(?<=["'])save/) }]);
  },
  200,
);
