// Turns what a handler gives into a finished mail, so that every attempt sends the same one.
import { randomUUID } from "node:crypto";
import { domainToASCII } from "node:url";
import { appUrl, basePathOf } from "../../base/config/app-url.ts";
import type { Settings } from "../../base/config/inspection.ts";
import { asList, asOptions, asString, isAbsent, optional } from "../../base/json/arguments.ts";
import type { WorkContext } from "../../sandbox/work-context.ts";
import type { Views } from "../../web/views/views.ts";
import { type Address, asAddress, oneLine } from "./address.ts";

export interface Attachment {
  readonly filename: string;
  /** In base64. */
  readonly content: string;
  readonly contentType?: string | undefined;
  readonly cid?: string | undefined;
}

/** It is stored as a job's input, so a change must still read the old form. */
export interface Mail {
  readonly messageId: string;
  readonly date: string;
  readonly from: Address;
  readonly to: Address[];
  readonly cc: Address[];
  readonly bcc: Address[];
  readonly replyTo: Address[];
  readonly subject: string;
  readonly text: string;
  readonly html?: string | undefined;
  readonly attachments: Attachment[];
}

const KEYS = ["from", "to", "cc", "bcc", "replyTo", "subject", "text", "html", "view", "data", "attachments"] as const;
const MAX_ADDRESSES = 100;
const MAX_ATTACHMENTS = 100;
const MAX_HTML_LENGTH = 2 ** 20;
const MAX_HTML_DEPTH = 200;

function addressesOf(given: unknown, what: string): Address[] {
  const list = isAbsent(given) ? [] : [given].flat();
  if (list.length > MAX_ADDRESSES) throw new RangeError(`${what} may have at most ${MAX_ADDRESSES} addresses`);
  return list.map((one) => asAddress(one, what));
}

function matching(pattern: RegExp, example: string): (value: unknown, what: string) => string {
  return (value, what) => {
    const text = asString(value, what);
    if (pattern.test(text)) return oneLine(text, what);
    throw new TypeError(`${what} must be like "${example}"`);
  };
}

function attachmentsOf(given: unknown): Attachment[] {
  const list = optional(given, "attachments", asList) ?? [];
  if (list.length > MAX_ATTACHMENTS) throw new RangeError(`A mail may have at most ${MAX_ATTACHMENTS} attachments`);
  return list.map((one) => {
    const { filename, content, contentType, cid } = asOptions(one, ["filename", "content", "contentType", "cid"]);
    return {
      filename: oneLine(asString(filename, "filename"), "filename"),
      content: asString(content, "content"),
      contentType: optional(contentType, "contentType", matching(/^[\w.+-]+\/[\w.+-]+(?:;[ -~]*)?$/, "text/csv")),
      cid: optional(cid, "cid", matching(/^[\w.@+-]+$/, "logo")),
    };
  });
}

/** A mail has no address of its own for a path to start from. A user's text cannot match, as its quotes are escaped. */
function withWholeLinks(html: string, settings: Settings): string {
  // The address ends with the base path, and a built path starts with it.
  const base = basePathOf(settings.config).replaceAll(".", "\\.");
  const link = new RegExp(`(\\s(?:href|src)=["'])(?:${base})?/(?!/)`, "gi");
  return html.replace(link, (_, start) => `${start}${appUrl(settings)}/`);
}

async function textOf(html: string): Promise<string> {
  const { convert } = await import("html-to-text");
  const headings = ["h1", "h2", "h3", "h4", "h5", "h6"].map((selector) => ({
    selector,
    options: { uppercase: false },
  }));
  const selectors = [
    ...headings,
    { selector: "a", options: { hideLinkHrefIfSameAsText: true } },
    { selector: "img", format: "skip" },
    { selector: "tr", format: "block", options: { leadingLineBreaks: 1, trailingLineBreaks: 1 } },
    { selector: "td", format: "inlineSurround", options: { suffix: " " } },
  ];
  return convert(html, { wordwrap: false, selectors, limits: { maxDepth: MAX_HTML_DEPTH } });
}

export async function compose(
  given: unknown,
  settings: Settings,
  views: Views,
  context: WorkContext = {},
): Promise<Mail> {
  const message = asOptions(given, KEYS);
  const sender = message.from ?? settings.config.mail?.from;
  if (sender === undefined) throw new TypeError("The mail has no sender. Give it from, or set mail.from in app.yml.");
  const from = asAddress(sender, "from");
  const [to, cc, bcc] = [addressesOf(message.to, "to"), addressesOf(message.cc, "cc"), addressesOf(message.bcc, "bcc")];
  if (to.length + cc.length + bcc.length === 0)
    throw new TypeError("The mail has no recipient. Give it to, cc or bcc.");
  const view = optional(message.view, "view", asString);
  if (view !== undefined && !isAbsent(message.html)) throw new TypeError("Give either view or html, not both");
  if (view === undefined && !isAbsent(message.data)) throw new TypeError("data is for a view, and the mail has none");

  const { user, locals, language } = context;
  const html =
    view === undefined
      ? optional(message.html, "html", asString)
      : withWholeLinks(await views.render(view, message.data, { user, locals, language }), settings);
  if (html !== undefined && html.length > MAX_HTML_LENGTH) throw new RangeError("A mail's HTML may have at most 1MB");
  const text = optional(message.text, "text", asString) ?? (html === undefined ? undefined : await textOf(html));
  if (text === undefined) throw new TypeError("The mail has no content. Give it text, html or view.");
  return {
    messageId: `<${randomUUID()}@${domainToASCII(from.address.replace(/.*@/, "")) || "localhost"}>`,
    date: new Date().toISOString(),
    from,
    to,
    cc,
    bcc,
    replyTo: addressesOf(message.replyTo, "replyTo"),
    subject: oneLine(asString(message.subject, "subject"), "subject"),
    text,
    html,
    attachments: attachmentsOf(message.attachments),
  };
}
