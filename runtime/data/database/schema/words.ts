import { tokensOf } from "../statements.ts";

/** Reads the tokens of a PostgreSQL statement from the front. What is not quoted is in lower case. */
export class Words {
  constructor(private readonly words: string[]) {}

  static of(text: string): Words {
    const words: string[] = [];
    let end = -1;
    for (const { text: word, offset } of tokensOf(text, "postgres")) {
      if (word === ";") break;
      const written = /^["']/.test(word) ? text.slice(offset, offset + word.length) : word;
      // A doubled quote ends one token and starts the next.
      if (offset === end && /^["']/.test(word) && words.at(-1)?.[0] === word[0]) words[words.length - 1] += written;
      else words.push(written);
      end = offset + word.length;
    }
    return new Words(words);
  }

  get next(): string | undefined {
    return this.words[0];
  }

  /** Goes past the first of the phrases that comes next, and gives whether there was one. */
  skip(...phrases: string[]): boolean {
    const found = phrases
      .map((each) => each.split(" "))
      .find((each) => each.every((word, at) => this.words[at] === word));
    this.words.splice(0, found?.length ?? 0);
    return found !== undefined;
  }

  /** A name or a string, without its quotes. A schema other than `public` stays in front. */
  name(): string {
    const word = this.words.shift() ?? "";
    const quote = /^["']/.exec(word)?.[0];
    const name = quote ? word.slice(1, -1).replaceAll(quote + quote, quote) : word;
    if (!this.skip(".")) return name;
    return name === "public" || name === "pg_catalog" ? this.name() : `${name}.${this.name()}`;
  }

  /** Takes what is in the brackets that come next. */
  bracketed(): Words {
    if (this.next !== "(") return new Words([]);
    let depth = 0;
    const end = this.words.findIndex((word) => {
      depth += word === "(" ? 1 : word === ")" ? -1 : 0;
      return depth === 0;
    });
    return new Words(this.words.splice(0, end === -1 ? Infinity : end + 1).slice(1, -1));
  }

  /** Takes the rest, parted at the commas that are in no brackets. */
  list(): Words[] {
    const items: string[][] = [[]];
    let depth = 0;
    for (const word of this.words.splice(0)) {
      depth += word === "(" || word === "[" ? 1 : word === ")" || word === "]" ? -1 : 0;
      if (word === "," && depth === 0) items.push([]);
      else items.at(-1)?.push(word);
    }
    return items.filter((item) => item.length > 0).map((item) => new Words(item));
  }

  /** Takes the rest as text, without what is in round brackets or in quotes. */
  outline(): string {
    const kept: string[] = [];
    while (this.next !== undefined) {
      if (this.next === "(") this.bracketed();
      else kept.push((this.words.shift() ?? "").replace(/^(["']).*/s, "$1$1"));
    }
    return kept.join(" ");
  }
}
