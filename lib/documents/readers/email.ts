import PostalMime from "postal-mime";
import { parseTimestamp } from "../../bigdata/schemas.js";
import type { Reader, Source } from "../document.js";
import { readInnerFile } from "../inner-files.js";
import { parseHtml } from "./html.js";
import { plainBlocks } from "./text.js";

export interface Mail {
  subject?: string | undefined;
  date?: string | undefined;
  html?: string | undefined;
  text?: string | undefined;
  attachments: { name: string; mimeType: string; bytes(): Buffer }[];
}

export const read: Reader = async function* (source) {
  const mail = await PostalMime.parse(source.bytes());
  if (!mail.from && !mail.subject && !mail.date)
    throw new Error("It has no sender, subject or date, so it is not an e-mail.");
  const attachments = mail.attachments.map(({ filename, mimeType, content }) => ({
    name: filename ?? "",
    mimeType,
    bytes: () => Buffer.from(content as ArrayBuffer),
  }));
  yield* documentsOfMail(source, { ...mail, attachments });
};

/** The message, and each attachment as a document of its own with the message's date. */
export async function* documentsOfMail(
  source: Source,
  { subject, date, html, text, attachments }: Mail,
): ReturnType<Reader> {
  if (attachments.some(({ mimeType }) => /pgp-encrypted|pkcs7-mime/.test(mimeType)))
    throw new Error("It is encrypted. Save a decrypted copy.");
  const time = parseTimestamp(date ?? "");
  const blocks = html ? parseHtml(html).blocks : plainBlocks(text?.replaceAll("\r", "") ?? "");
  const hasText = blocks.some((block) => !("text" in block) || block.text);
  yield { title: subject, time, blocks: hasText ? blocks : plainBlocks(subject ?? "") };
  for (const { name, mimeType, bytes } of attachments) {
    // In mail, pictures are mostly logos.
    if (!name || /^image\/|signature/.test(mimeType) || /\.(png|jpe?g|gif)$/i.test(name)) continue;
    yield* readInnerFile(source, { name, bytes: bytes(), called: "Attachment", time });
  }
}
