import library, { type FieldsData } from "@kenjiuno/msgreader";
import { decodeText } from "../../input/text.js";
import type { Reader } from "../document.js";
import { documentsOfMail } from "./email.js";

const MsgReader = library.default;
const UTF_8 = 65001;
/** By Windows's number for a language, for an old message that names no code page. */
const CODE_PAGES: Record<number, number> = { 1028: 950, 1041: 932, 1042: 949, 1045: 1250, 1049: 1251, 2052: 936 };
/** Old Word and Excel files, and encrypted new ones, are in the same container, without this name in it. */
const MESSAGE_MARK = Buffer.from("__substg1.0_", "utf16le");

export const read: Reader = async function* (source) {
  const bytes = source.bytes();
  if (!bytes.includes(MESSAGE_MARK) && /\.msg$/i.test(source.name))
    throw new Error("It is not a message of Outlook. Save it again, or as EML.");
  if (!bytes.includes(MESSAGE_MARK))
    throw new Error(
      "It is encrypted, or in an old format of Office. Save it as DOCX, XLSX or PPTX without a password.",
    );
  const open = (codePage = 1252): InstanceType<typeof MsgReader> =>
    Object.assign(new MsgReader(new Uint8Array(bytes).buffer), {
      parserConfig: { ansiEncoding: codePage === UTF_8 ? "utf8" : `cp${codePage}` },
    });
  const { messageCodepage, messageLocaleId = 0 } = open().getFileData();
  const reader = open(messageCodepage ?? CODE_PAGES[messageLocaleId]);
  const fields = reader.getFileData();
  if (fields.error) throw new Error(fields.error);
  const html = fields.bodyHtml ?? (fields.body?.trim() ? undefined : htmlIn(fields));
  if (fields.compressedRtf && fields.body === undefined && !html)
    yield { problem: "Its text is only in Outlook's rich format, and is left out. Save it as EML or HTML." };
  yield* documentsOfMail(source, {
    subject: fields.subject,
    date: new Date(fields.clientSubmitTime ?? fields.messageDeliveryTime ?? "").toJSON(),
    html,
    text: fields.body,
    attachments: (fields.attachments ?? []).map((attachment) => ({
      name: attachment.innerMsgContent
        ? `${attachment.name}.msg`
        : (attachment.fileName ?? attachment.fileNameShort ?? ""),
      mimeType: attachment.attachMimeTag ?? "",
      bytes: () => Buffer.from(reader.getAttachment(attachment).content),
    })),
  });
};

function htmlIn({ html }: FieldsData): string | undefined {
  if (!html) return undefined;
  const bytes = Buffer.from(html);
  return decodeText(bytes, "It", /charset=["']?([\w-]+)/i.exec(bytes.toString("latin1", 0, 4096))?.[1]).text;
}
