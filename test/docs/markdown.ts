import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/project.ts";

export const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs")).flatMap((name) => (name.endsWith(".md") ? `docs/${name}` : [])),
];

const FENCED = /^( *)(`{3,}|~{3,})(.*)\n([\s\S]*?)^ *\2$/gm;
/** A first line that is a comment with nothing but a file's path in it. */
const FILE_NAME = /^(?:\/\/|#|--|\{% #) ([\w./-]+\.\w+)(?: %\})?\n/;

export const readPage = (page) => readFileSync(join(ROOT, page), "utf8");

export const withoutBlocks = (text) => text.replace(FENCED, (block) => block.replace(/./g, " "));

/** A page's fenced blocks, in order, each with the `##` heading that it is under. */
export function blocksOf(text) {
  const headings = [...withoutBlocks(text).matchAll(/^## (.*)/gm)];
  return [...text.matchAll(FENCED)].map(({ 1: indent, 3: language, 4: lines, index }) => {
    const code = lines.replace(new RegExp(`^${indent}`, "gm"), "");
    return {
      language,
      code,
      file: FILE_NAME.exec(code)?.[1],
      line: text.slice(0, index).split("\n").length,
      section: headings.findLast((heading) => heading.index < index)?.[1],
    };
  });
}

/** A page's `##` sections, in order. Blocks before the first heading make one with no title. */
export function sectionsOf(text) {
  const blocks = blocksOf(text);
  const titles = [...withoutBlocks(text).matchAll(/^## (.*)/gm)].map(([, title]) => title);
  return [undefined, ...titles].map((title) => ({ title, blocks: blocks.filter(({ section }) => section === title) }));
}
