import { createHash } from "node:crypto";
import { Readable } from "node:stream";
import PostalMime from "postal-mime";
import { parseTimestamp } from "../../bigdata/schemas.js";
import { messageOf } from "../../input/errors.js";
import type { Reader, Source } from "../document.js";
import { parseHtml } from "./html.js";
import { plainBlocks } from "./text.js";

/** The message, and each attachment as a document of its own with the message's date. */
export async function* readEmail(
  source: Source,
  readerFor: (name: string) => Promise<{ format: string; read: Reader }>,
): ReturnType<Reader> {
  const mail = await PostalMime.parse(source.bytes());
  if (!mail.from && !mail.subject && !mail.date)
    throw new Error("It has no sender, subject or date, so it is not an e-mail.");
  if (mail.attachments.some(({ mimeType }) => /pgp-encrypted|pkcs7-mime/.test(mimeType)))
    throw new Error("It is encrypted. Save a decrypted copy.");
  const time = parseTimestamp(mail.date ?? "");
  const blocks = mail.html ? parseHtml(mail.html).blocks : plainBlocks(mail.text?.replaceAll("\r", "") ?? "");
  yield {
    title: mail.subject,
    time,
    blocks: blocks.some((block) => !("text" in block) || block.text) ? blocks : plainBlocks(mail.subject ?? ""),
  };

  for (const { filename, mimeType, content } of mail.attachments) {
    // Pictures and signatures are no documents.
    if (!filename || /^image\/|signature/.test(mimeType)) continue;
    const bytes = Buffer.from(content as ArrayBuffer);
    try {
      const { format, read } = await readerFor(filename);
      const id = createHash("sha256").update(bytes).digest("hex").slice(0, 32).toUpperCase();
      for await (const item of read({
        name: filename,
        bytes: () => bytes,
        stream: () => Readable.from([bytes]),
      })) {
        if ("problem" in item) yield { problem: `Attachment ${filename}: ${item.problem}` };
        else
          yield {
            id,
            type: format,
            ...item,
            title: item.title || filename,
            time: Number.isNaN(time) ? item.time : time,
          };
      }
    } catch (error) {
      yield { problem: `Attachment ${filename}: ${messageOf(error)}` };
    }
  }
}
