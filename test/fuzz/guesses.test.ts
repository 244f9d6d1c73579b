// What is worked out from users' code and names without running anything.
import fc from "fast-check";
import { Liquid } from "liquidjs";
import { expect } from "vitest";
import { templatesIn } from "../../runtime/data/database/checking/templates.ts";
import { Roles } from "../../runtime/data/database/migrations/roles.ts";
import { sql } from "../../runtime/data/database/sql.ts";
import { covers, outlinesOf } from "../../runtime/realtime/channels/streams/outline.ts";
import { isPlainlyPrivate, isPublicAddress } from "../../runtime/sandbox/public-address.ts";
import { fuzz, soup } from "./fuzz.ts";

const { template } = fc.letrec((tie) => ({
  template: fc
    .array(fc.oneof({ maxDepth: 2 }, fc.constantFrom("where a = ", " and ", "'é'", "\n", "\\`"), tie("hole")), {
      maxLength: 3,
    })
    .map((pieces) => `sql\`${pieces.join("")}\``),
  hole: fc
    .oneof(
      fc.constantFrom("value", "constant", 'sql.identifier("a\\"b")'),
      tie("template"),
      fc.tuple(tie("template"), tie("template")).map(([yes, no]) => `flag ? ${yes} : ${no}`),
    )
    .map((expression) => `\${${expression}}`),
}));
fuzz(
  "the statement that a sql template gives is among those that are checked",
  [template.filter((code) => code.split("flag").length <= 4), fc.boolean()],
  async (code, flag) => {
    const body = `const constant = sql\` or b = \${value}\`;\nreturn db.all(${code});`;
    const text = `import { sql } from "runtime:app";\nexport default (db, flag, value) => {${body}};`;
    const { parts } = new Function("sql", "db", "flag", "value", body)(sql, { all: (query) => query }, flag, 1);
    const whole = (await templatesIn({ name: "h.ts", text })).find(({ isWhole }) => isWhole);
    expect(whole.variants).toContainEqual(parts);
    expect(text.slice(whole.offset)).toBe(`${code});};`);
  },
  100,
);

const fileName = soup(["1", "V1", "U1", "B1", "R", "__", "_", ".", "-", "users", "up", "down", "undo", "rollback"], 5);
fuzz(
  "an undo is of another file in its folder, and a .down.sql never runs",
  [fc.uniqueArray(fileName, { maxLength: 5 }), fc.constantFrom("create table a (b);", "drop table a;", "")],
  (stems, text) => {
    const names = stems.flatMap((stem) => [`${stem}.sql`, `${stem}.down.sql`]);
    const roles = new Roles(new Map(names.map((name) => [name, text])), [], "sqlite");
    for (const name of names) {
      const { kind, of } = roles.of(name);
      if (name.endsWith(".down.sql")) expect(kind).toBe("undo");
      if (of !== undefined) expect(names.filter((other) => other !== name)).toContain(of);
    }
  },
);

const liquid = new Liquid();
const { stream } = fc.letrec((tie) => ({
  stream: fc
    .array(
      fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom(
          "room",
          ":",
          " ",
          "{{ id }}",
          "{{- id -}}",
          '{{ "all" }}',
          '{{ id | prepend: "u:" | append: id }}',
        ),
        fc.tuple(tie("stream"), tie("stream")).map(([yes, no]) => `{% if flag %}${yes}{%- else -%}${no}{% endif %}`),
        tie("stream").map((inner) => `{% unless flag %}${inner}{% endunless %}`),
      ),
      { maxLength: 3 },
    )
    .map((pieces) => pieces.join("")),
}));
fuzz(
  "a stream's name fits an outline of its template",
  [stream, fc.boolean(), fc.constantFrom("7", "a:b")],
  (text, flag, id) => {
    const name = liquid.parseAndRenderSync(text, { flag, id });
    if (name !== "") expect(outlinesOf(text).some((outline) => covers(outline, name))).toBe(true);
  },
);

const octet = fc.oneof(fc.nat(255), fc.constantFrom(0, 10, 16, 127, 168, 172, 192));
fuzz(
  "an address is as public in any spelling, and a private one never is",
  fc.tuple(octet, octet, octet, octet),
  (octets) => {
    const [a, b] = octets;
    const dotted = octets.join(".");
    const isPublic = isPublicAddress(dotted);
    if (a === 0 || a === 10 || a === 127 || (a === 172 && b >> 4 === 1) || (a === 192 && b === 168))
      expect(isPublic).toBe(false);
    const number = octets.reduce((sum, each) => sum * 256 + each);
    for (const host of [dotted, number, `0x${number.toString(16)}`, `[64:ff9b::${dotted}]`])
      expect(isPlainlyPrivate(new URL(`http://${host}/`))).toBe(!isPublic);
    expect(isPlainlyPrivate(new URL(`http://[::ffff:${dotted}]/`))).toBe(true);
  },
);
