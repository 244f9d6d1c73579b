// The guest's own decoders, against Node's. And bundles, against parsing them whole.
import fc from "fast-check";
import { expect, vi } from "vitest";
import { atob as guestAtob } from "../../runtime/sandbox/guest/web/base64.ts";
import { decodeMultipart, encodeMultipart } from "../../runtime/sandbox/guest/web/multipart.ts";
import { TextDecoder as GuestDecoder } from "../../runtime/sandbox/guest/web/text-decoder.ts";
import { instrument } from "../../runtime/sandbox/instrument.ts";
import { instrumentBundle } from "../../runtime/sandbox/shared-sections.ts";
import { anyText, chunked, cuts, fuzz, soup } from "./fuzz.ts";

// An isolate asks the host for these, and hides the native codecs from them.
vi.mock("../../runtime/sandbox/guest/library.ts", async () => {
  const libraries = {
    base64: await import("../../runtime/sandbox/guest/libraries/base64.ts"),
    encoding: await import("../../runtime/sandbox/guest/libraries/encoding.ts"),
    "east-asian-encodings": await import("../../runtime/sandbox/guest/libraries/east-asian-encodings.ts"),
  };
  return { library: (name) => libraries[name] };
});

function outcomeOf(run) {
  try {
    return run();
  } catch ({ name }) {
    return { name };
  }
}

fuzz("atob gives what Node's does", fc.string({ unit: fc.constantFrom(..."AQz9+/ \n-é") }), (digits) => {
  for (const text of [digits, digits.padEnd(Math.ceil(digits.length / 4) * 4, "=")])
    expect(outcomeOf(() => guestAtob(text))).toEqual(outcomeOf(() => atob(text)));
});

const BYTES = [0, 0x41, 0x80, 0x9f, 0xa0, 0xbb, 0xbf, 0xc3, 0xd8, 0xdc, 0xe2, 0xed, 0xef, 0xf0, 0xf4, 0xfe, 0xff];
fuzz(
  "bytes in chunks are decoded as Node decodes them whole",
  [fc.array(fc.constantFrom(...BYTES)), fc.record({ fatal: fc.boolean(), ignoreBOM: fc.boolean() }), cuts],
  (list, options, sizes) => {
    const bytes = Uint8Array.from(list);
    const decoder = new GuestDecoder(" UTF8", options);
    const chunks = chunked(
      bytes,
      sizes.map((size) => 1 + (size % 3)),
    );
    expect(
      outcomeOf(() => chunks.map((chunk) => decoder.decode(chunk, { stream: true })).join("") + decoder.decode()),
    ).toEqual(outcomeOf(() => new TextDecoder("utf-8", options).decode(bytes)));
  },
);

fuzz(
  "each label leads to the library that has its encoding",
  [fc.constantFrom("sjis", "EUC-JP", "gb2312", "gb18030", "big5", "korean", "koi8-r", "utf-16"), fc.nat(20)],
  (label, offset) => {
    const bytes = Uint8Array.of(0xb0, 0xb1 + offset);
    expect(new GuestDecoder(label).decode(bytes)).toBe(new TextDecoder(label).decode(bytes));
  },
  50,
);

const name = fc.oneof(
  anyText,
  soup(['"', "; filename=", "\u2028", "content-type: a/b"], 4).map((text) => text.toWellFormed()),
);
const parts = fc.array(fc.tuple(name, anyText, fc.option(name.filter(Boolean))), { maxLength: 3 });
const withCrlf = (text) => text.replace(/\r\n|\r|\n/g, "\r\n");

fuzz(
  "the guest writes a form as Node does, and reads it back",
  parts,
  async (parts) => {
    const form = new FormData();
    for (const [name, text, file] of parts)
      form.append(name, file ? new File([text], file, { type: "text/csv" }) : text);
    const { blob, type } = encodeMultipart(form);
    const bytes = Buffer.from(await blob.arrayBuffer());
    const usual = new Response(form);
    const withoutBoundary = (text, type) => text.replaceAll(type.split("=")[1], "").trimEnd();
    expect(withoutBoundary(bytes.toString(), type)).toBe(
      withoutBoundary(await usual.text(), usual.headers.get("content-type")),
    );

    const read = [...decodeMultipart(bytes, type)].map(async ([name, value]) =>
      typeof value === "string"
        ? [name, value]
        : [name, Buffer.from(await value.arrayBuffer()).toString(), value.name, value.type],
    );
    expect(await Promise.all(read)).toEqual(
      parts.map(([name, text, file]) =>
        file ? [withCrlf(name), text, file, "text/csv"] : [withCrlf(name), withCrlf(text)],
      ),
    );
  },
  200,
  [[[["\u2028", "", "\u2028content-type: a/b"]]]],
);

const HEADS = ["\n\n// node_modules/a/a.js\n", "\n\n// own.js\n"];
const code = fc.oneof(
  fc.constantFrom(
    "await a;",
    "for await (a of b) c();",
    "var f = async () => await a;",
    "var g = async function* () { yield a; };",
    "a();",
    "try { await a; } catch { b(); }",
  ),
  // What looks like a section, in a template, a comment or a function.
  fc
    .tuple(
      fc.constantFrom(["var t = `", "`;"], ["/*", "*/"], ["var h = async () => {", "};"], ["var k = () => {", "};"]),
      fc.array(fc.constantFrom(...HEADS, "await (a);", "\nreturn {};"), { maxLength: 4 }),
    )
    .map(([[open, close], inner]) => open + inner.join("") + close),
);
fuzz(
  "a bundle is instrumented by sections as if it were parsed whole",
  fc.array(fc.tuple(fc.constantFrom(...HEADS), code), { maxLength: 4 }),
  (sections) => {
    const bundle = `defineModule(async () => {${sections.flat().join("")}\nreturn { default: 1 };\n});`;
    expect(instrumentBundle(bundle)).toEqual(instrument(bundle));
  },
);
