import { Liquid } from "liquidjs";
import { expect, test } from "vitest";
import { renderDirectly, runToEnd } from "../../../runtime/web/views/rendering.ts";

const options = {
  outputEscape: "escape",
  strictFilters: true,
  templates: { row: "<{{ row }}>", frame: "[{% block body %}none{% endblock %}]" },
};
const DATA = { rows: [1, "<b>", null, { a: 1 }, [2, 3]], text: "a&b", later: () => Promise.resolve("late"), zero: 0 };

function engine() {
  const liquid = new Liquid(options);
  liquid.registerFilter("slow", async (value) => `${value}!`);
  liquid.registerFilter("broken", () => Promise.reject(new Error("broken")));
  return liquid;
}

test.each([
  "",
  "{{ text }} {{ text | raw }} {{ zero }} {{ missing }} {{ rows }} {{ empty }}",
  "  a  {{- text -}}  b {% raw %}{{ text }}{% endraw %}",
  "{% for row in rows %}{% if forloop.index == 2 %}{% continue %}{% endif %}{{ row }}{% if row.a %}{% break %}{% endif %},{% endfor %}.",
  "{% capture both %}{{ text }}{{ zero }}{% endcapture %}{{ both | size }}{% increment n %}{% cycle 1, 2 %}",
  "{{ later }} {{ text | slow | upcase }}",
  '{% render "row" for rows as row %}{% include "row" %}',
  '{% layout "frame" %}{% block body %}{{ block.super }} {{ text }}{% endblock %}',
  "{% liquid\nassign a = 2\necho a | times: 2 %}{% tablerow row in rows cols: 2 %}{{ row }}{% endtablerow %}",
  "one\n{% if true %}{{ text | broken }}{% endif %}",
  '{% render "nowhere" %}',
])("the result or the error is Liquid's own: %j", async (source) => {
  const [usual, ours] = [engine(), engine()];
  renderDirectly(ours);
  const outcomeOf = (rendering) => rendering.catch(({ name, message }) => ({ name, message }));
  expect(await outcomeOf(runToEnd(ours._render(ours.parse(source), { ...DATA }, {})))).toEqual(
    await outcomeOf(usual.parseAndRender(source, { ...DATA })),
  );
});
