/** A statement, or part of one, with its values kept apart from its text. Made by the `sql` tag. */
export class Sql {
  /** The text around the values: one more than there are values. */
  readonly parts: string[] = [""];
  readonly values: unknown[] = [];

  constructor(parts: readonly string[], values: readonly unknown[]) {
    for (let index = 0; index < parts.length; index++) {
      this.#append(parts[index] as string);
      if (index >= values.length) continue;
      const value = values[index];
      if (value instanceof Sql) this.#splice(value);
      else this.#add(value, "");
    }
  }

  #splice({ parts, values }: Sql): void {
    this.#append(parts[0] ?? "");
    for (const [at, value] of values.entries()) this.#add(value, parts[at + 1] ?? "");
  }

  #add(value: unknown, after: string): void {
    this.values.push(value);
    this.parts.push(after);
  }

  #append(text: string): void {
    this.parts[this.parts.length - 1] += text;
  }
}

/** A comment, so SQLite reads `in ()`. PostgreSQL has no such form, and its driver looks for this. */
const EMPTY_LIST = "/*empty list*/";

export interface SqlTag {
  /** Every `${value}` is sent as a parameter, never as text. Another `sql` template is spliced in. */
  (parts: TemplateStringsArray, ...values: unknown[]): Sql;
  /** Values or fragments with commas between them, as in `id in (${sql.join(ids)})`. The list may be empty. */
  join(items: readonly unknown[], separator?: Sql): Sql;
  /** The name of a table or column, quoted. */
  identifier(name: string): Sql;
}

function tag(parts: TemplateStringsArray, ...values: unknown[]): Sql {
  if (!Array.isArray(parts?.raw)) throw new TypeError("sql is a template tag: write sql`select …`, with no brackets");
  // A part with an escape that JavaScript does not know, such as \1, has only its raw form.
  return new Sql(
    parts.map((part, index) => part ?? parts.raw[index]),
    values,
  );
}

export const sql: SqlTag = Object.assign(tag, {
  join(items: readonly unknown[], separator: Sql = new Sql([", "], [])): Sql {
    const values = items.flatMap((item, index) => (index === 0 ? [item] : [separator, item]));
    return values.length === 0 ? new Sql([EMPTY_LIST], []) : new Sql([...values.map(() => ""), ""], values);
  },
  identifier: (name: string): Sql => new Sql([`"${String(name).replaceAll('"', '""')}"`], []),
});
