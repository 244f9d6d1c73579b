import { expect, test } from "vitest";
import { createEngine } from "../../../runtime/web/views/engine.ts";
import { project } from "../../support/fixtures.ts";

const VIEWS = { base: "{% block a %}{{ v }}{% endblock %}", part: "{{ it }}" };
const liquid = createEngine({
  find: (name) => VIEWS[name] && { name, text: VIEWS[name] },
  cache: false,
  paths: { user: "/users/:id" },
  translations: { languages: ["en"], texts: { en: { hello: "Hi %{name}", bold: "<b>%{name}</b>" } } },
});
const ONCE = "&lt;a&gt; &amp; b";
function render(source) {
  VIEWS.main = source.startsWith("{% layout") ? source : `{% capture c %}{{ v }}{% endcapture %}${source}`;
  return liquid.renderFile("main", { v: "<a> & b", none: [] }, { globals: { language: "en" } });
}

test.each([
  ['{{ "hello" | t: name: c }}', `Hi ${ONCE}`],
  ['{{ "bold" | t: name: c | raw }}', `<b>${ONCE}</b>`],
  ['{{ "x" | replace: "x", c }}', ONCE],
  ['{{ "<i>x" | replace: "x", c | strip | raw }}', `<i>${ONCE}`],
  ['{{ "user" | path: id: c }}', "/users/%3Ca%3E%20%26%20b"],
  ["{{ nil | default: c }}", ONCE],
  ['{{ none | push: c | push: v | join: "," }}', `${ONCE},${ONCE}`],
  ['{{ "1 2" | split: " " | join: c }}', `1${ONCE}2`],
  ["{{ none | push: c | array_to_sentence_string }}", ONCE],
  ["{% echo c %}|{% echo v %}|{% echo v | escape %}|{% echo v | raw %}", `${ONCE}|${ONCE}|${ONCE}|<a> & b`],
  ["{% liquid\n echo c\n%}", ONCE],
  ["{% for n in (1..2) %}{% cycle c, v %}{% endfor %}", ONCE + ONCE],
  ['{% render "part", it: c %}{% include "part", it: c %}', ONCE + ONCE],
  [
    '{% layout "base" %}{% block a %}{% echo block.super %}{{ block.super | strip }}{% assign s = block.super %}{{ s }}{% endblock %}',
    ONCE.repeat(3),
  ],
])("%s", async (source, output) => expect(await render(source)).toBe(output));

test("no filter escapes twice or not at all, with captured text as its input or an argument", async () => {
  // `json` keeps markup as it is, for a script to use. The other is not for views to name.
  const names = Object.keys(liquid.filters).filter((name) => name !== "json" && name !== "appyml_output");
  let rendered = 0;
  for (const name of names) {
    for (const call of [
      `c | ${name}`,
      `"x y" | ${name}: c`,
      `"x y z" | ${name}: "x", c`,
      `"x y z z z z z z z z z z" | ${name}: 12, c`,
    ]) {
      const output = await render(`{{ ${call} }} {% echo ${call} %}`).catch(() => "");
      if (output) rendered++;
      expect(output, call).not.toMatch(/&amp;(?:lt|amp)|<a>/i);
    }
  }
  expect(rendered).toBeGreaterThan(names.length * 2);
});

test("a view keeps its line ends, and a captured prop is text to a component", async () => {
  const server = await project({
    "app.yml": "routes:\n  GET /cal: h.ts\n  GET /page: { view: page }\ncomponents:\n  c: { view: c }",
    "h.ts": 'export default (_, { render }) => render("event.ics", { days: [1, 2] }).then((text) => ({ text }));',
    "views/event.ics.liquid": "BEGIN\r\n{% for day in days -%}\r\nDAY:{{ day }}\r\n{% endfor -%}\r\nEND\r\n",
    "views/page.liquid": '{% capture who %}{{ request.query.v }}{% endcapture %}{% component "c", who: who %}',
    "views/c.liquid": "[{{ who }} {{ props.who | raw }} {{ who.size }}]",
  }).start();
  expect(await server.get("/cal")).toEqual({ text: "BEGIN\r\nDAY:1\r\nDAY:2\r\nEND\r\n" });
  expect(await server.get("/page?v=<")).toContain("[&lt; &lt; 1]");
});
