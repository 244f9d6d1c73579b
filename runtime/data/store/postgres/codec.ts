// PostgreSQL's text holds no NUL, which a key or a message may have. So U+0001 escapes: it and a 0 stand for NUL, and it
// and a 1 for itself. Text with neither, which is nearly all, is stored as it is.

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: they are what is escaped
const escaped = (text: string): string =>
  text.toWellFormed().replace(/[\0\x01]/g, (character) => `\x01${character.charCodeAt(0)}`);
const unescaped = (text: string): string => text.replace(/\x01([01])/g, (_, code) => String.fromCharCode(Number(code)));
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: they are what is escaped

export function encode(request: unknown): string {
  const json = JSON.stringify(request ?? null);
  if (!/\\u(?:000[01]|d[89a-f])/.test(json)) return json;
  return JSON.stringify(request, (_, value) => (typeof value === "string" ? escaped(value) : value));
}

export function decode<T>(json: string): T {
  if (!json.includes("\\u0001")) return JSON.parse(json);
  return JSON.parse(json, (_, value) => (typeof value === "string" ? unescaped(value) : value));
}
