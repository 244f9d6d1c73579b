import { expect, test } from "vitest";
import { problemsOf, warningsOf } from "../../support/fixtures.ts";
import { expectTypes } from "../../support/typecheck.ts";

test.each([
  [
    { "views/page.liquid": '\n{% component "conter" %}' },
    { file: "views/page.liquid", line: 1, fix: 'Did you mean "counter"?' },
  ],
  [{ "views/c.liquid": '{% component "counter" %}' }, { message: expect.stringContaining("inside another") }],
  [{ "h.ts": "export const add = () => {}" }, { message: expect.stringContaining('no export named "mount"') }],
])("validate: %j", async (files, problem) => {
  const app = {
    "app.yml": "components:\n  counter: { view: c, handler: h.ts, events: { add: {} } }",
    "views/c.liquid": "",
    "h.ts": "export const mount = 1, add = 2",
  };
  expect(await problemsOf({ ...app, ...files })).toMatchObject([problem]);
});

const warningsFor = (views) =>
  warningsOf({
    "app.yml": `
      components:
        counter: { view: c, handler: h.ts, events: { add: {} } }
        other: { view: other, handler: h.ts, events: { remove: {} } }
    `,
    "h.ts": "export const mount = 1, add = 2, remove = 3",
    ...Object.fromEntries(
      Object.entries({ c: "", other: "", ...views }).map(([name, text]) => [`views/${name}.liquid`, text]),
    ),
  });

test("an event that the component does not declare is a warning, also in a partial", async () => {
  const warnings = await warningsFor({
    c: `{% if a > 1 %}<a title="a > b" live-click="addd">{% endif %}{% render "form" %}`,
    form: "<form {% if a %}LIVE-SUBMIT = 'remove'{% endif %} live-change=edit><input live-keydown='key'>",
  });
  expect(warnings).toMatchObject([
    { file: "views/c.liquid", column: 44, length: 4, fix: 'Did you mean "add"?' },
    { message: 'live-submit names the event "remove", which the component "counter" does not declare' },
    { message: expect.stringContaining('live-change names the event "edit"') },
    { message: expect.stringContaining('live-keydown names the event "key"') },
  ]);
});

test("markup that may name no wrong event is not warned of", async () => {
  const c = `
    <a live-click="add" data-live-click="no" title='live-click="no"'>live-click="no"</a>
    <a live-click="{{ name }}"></a> <a live-click=no{{ n }}></a> <a live-click="{% if a %}add{% else %}no{% endif %}"></a>
    <!-- <a live-click="no"> --> {% comment %}<a live-click="no">{% endcomment %}
    <script>'<a live-click="no">'</script> <textarea><a live-click="no"></textarea>
    {% render "shared" %}`;
  const shared = '{% if mayRemove %}<a live-click="remove"></a>{% endif %}';
  expect(await warningsFor({ c, shared, other: '{% render "shared" %}', unused: '<a live-click="no">' })).toEqual([]);
});

test("a whole page with a component is warned of if nothing in it can load the script", async () => {
  const mount = '{% component "counter" %}';
  const warnings = await warningsFor({
    bare: "<html>{% block %}{% endblock %}</html>",
    live: "<html>{% block %}{% endblock %}{% live_script %}</html>",
    fragment: mount,
    part: mount,
    dead: '{% layout "bare" %}{% render "part" %}',
    inLayout: `{% layout "live" %}${mount}`,
    inPage: `{% layout "bare" %}${mount}{% live_script %}`,
    byHand: `<html>${mount}<script type="module" src="/_live/client.js"></script>`,
    byVariable: `<html>${mount}<script type="module" src="{{ client }}"></script>`,
    byRaw: `<html>${mount}{{ scripts | raw }}`,
  });
  expect(warnings).toMatchObject([{ file: "views/part.liquid", message: expect.stringContaining('the page "dead"') }]);
});

test("so is a fragment, if no view has the script or may load it", async () => {
  const page = '{% component "counter" %}';
  expect(await warningsFor({ page })).toMatchObject([{ fix: expect.stringContaining("{% live_script %}") }]);
  expect(await warningsFor({ page: `{% layout chosen %}${page}` })).toEqual([]);
});

test("props, events and state are typed", () =>
  expectTypes(
    {
      "app.yml": `
        components:
          counter:
            view: c
            handler: h.ts
            props: { type: object, properties: { start: { type: integer, default: 0 } } }
            state: { type: object, required: [count], properties: { count: { type: integer } } }
            events: { add: { type: object, required: [by], properties: { by: { type: integer } } } }
      `,
    },
    `
    import { type Event, type Mount, redirect } from "runtime:app";
    export const mount: Mount<"counter"> = ({ start }) => ({ count: start });
    export const add: Event<"counter", "add"> = ({ state, data }) => (data.by > 9 ? redirect("/") : { count: state.count + data.by });
    export const wrongProp: Mount<"counter"> = ({ nope }) => ({ count: nope }); // error
    export const wrongState: Event<"counter", "add"> = () => ({ count: "1" }); // error
    export const wrongData: Event<"counter", "add"> = ({ data }) => ({ count: data.nope }); // error
    export const unknownEvent: Event<"counter", "nope"> = () => {}; // error
    `,
  ));
