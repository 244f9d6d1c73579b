// Whether a form is still about what it was, or a click has brought up another record in it.

/** What follows a tag's name. A value in quotes may have a `>`, as `data-action="input->form#save"` does. */
const REST = String.raw`(?=[\s/>])((?:[^>=]|=\s*(?:"[^"]*"|'[^']*'|(?![\s"'])))*)>`;
const FORM = new RegExp(`<form${REST}(.*?)</form>`, "gis");
const FIELD = new RegExp(`<input${REST}|<textarea${REST}([^<]*)`, "gi");
const ATTRIBUTE = /([^\s=/]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S*)))?/g;

function attributesIn(text: string): Map<string, string> {
  const found = [...text.matchAll(ATTRIBUTE)];
  return new Map(found.map(([, name = "", ...values]) => [name.toLowerCase(), values.join("")]));
}

/** What tells the forms that send an event apart from others: their ids and values, and their fields' values by name. */
function valuesIn(markup: string, event: string): Map<string, string[]> | undefined {
  const values = new Map<string, string[]>();
  const add = (name: string, value: string): unknown => values.get(name)?.push(value) ?? values.set(name, [value]);
  for (const [, head = "", body = ""] of markup.matchAll(FORM)) {
    const own = attributesIn(head);
    if (own.get("live-submit") !== event && own.get("live-change") !== event) continue;
    add("", JSON.stringify([...own].filter(([name]) => name === "id" || name.startsWith("live-value-"))));
    for (const [, input, area, text = ""] of body.matchAll(FIELD)) {
      const field = attributesIn(input ?? area ?? "");
      const name = field.get("name");
      if (name && name !== "_csrf") add(name, `${field.get("value") ?? text} ${field.has("checked")}`);
    }
  }
  return values.size > 0 ? values : undefined;
}

/** Both are rendered without the refusal. Fields that have only been added or taken away make no difference. */
export function isSameForm(before: string, after: string, event: string): boolean {
  const [former, current] = [valuesIn(before, event), valuesIn(after, event)];
  if (!former || !current) return !former;
  return [...former].every(([name, values]) => {
    const others = current.get(name) ?? [];
    const [fewer, more] = values.length < others.length ? [values, others] : [others, values];
    const all = new Set(more);
    return fewer.every((value) => all.has(value));
  });
}
