import { type AdminPart, count, having, listOf, text } from "../../feature-kit/admin.ts";
import type { MailServices } from "./services.ts";

export interface ListedMail {
  readonly messageId: string;
}

/** The latest first, and with each attachment's size in place of its content. */
export async function listMail({ keptMail }: MailServices): Promise<ListedMail[]> {
  return (await keptMail.all()).reverse().map((mail) => ({
    ...mail,
    attachments: mail.attachments.map(({ content, ...rest }) => ({
      ...rest,
      size: Buffer.byteLength(content, "base64"),
    })),
  }));
}

const ADDRESSES = listOf(text);
const MAIL = having(
  {
    messageId: text,
    date: text,
    from: text,
    to: ADDRESSES,
    cc: ADDRESSES,
    bcc: ADDRESSES,
    replyTo: ADDRESSES,
    subject: text,
    text,
    attachments: listOf(having({ filename: text, size: count }, { contentType: text, cid: text })),
  },
  { html: text },
);

export const admin: AdminPart<MailServices> = {
  position: 55,
  endpoints: [
    {
      method: "GET",
      path: "/mail",
      summary: "Lists the mail that an app without mail.url has kept",
      answer: listOf(MAIL),
      run: listMail,
    },
  ],
};
