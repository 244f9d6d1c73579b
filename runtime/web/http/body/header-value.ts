const PARAMETER = /[;\s]([\w*-]+) ?= ?(?:"((?:\\.|[^"\\])*)"|"([^"]*)"|([^;]*))/g;

/** A header such as `text/plain; charset=utf-8`. What is no parameter is passed over, as in `application/json; utf-8`. */
export function parseHeaderValue(header: string): { value: string; parameters: Map<string, string> } {
  const parameters = new Map<string, string>();
  for (const [, name = "", quoted, plain, bare = ""] of header.matchAll(PARAMETER)) {
    // A browser does not escape a backslash, so only these two are taken for escapes.
    const value = quoted?.replace(/\\(["\\])/g, "$1") ?? plain ?? bare.trim();
    if (!parameters.has(name.toLowerCase())) parameters.set(name.toLowerCase(), value);
  }
  return { value: /^\s*([^\s;,]*)/.exec(header)?.[1]?.toLowerCase() ?? "", parameters };
}

/** The media type and charset of a Content-Type. A proxy may have joined two of them with a comma. */
export function mediaTypeOf(header: string): { type: string; charset: string | undefined } {
  const { value, parameters } = parseHeaderValue(header);
  return { type: value, charset: parameters.get("charset")?.replace(/^'|'$|,.*/g, "") || undefined };
}
