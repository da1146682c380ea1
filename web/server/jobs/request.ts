// What is sent to POST /v1/extract, as JSON or as a multipart form.
import { z } from "zod";
import { formatOf } from "../../../lib/documents/formats.js";
import { HEAD_BYTES, UNKNOWN_FORMAT } from "../../../lib/documents/limits.js";
import { OCR_LANGUAGE } from "../../../lib/documents/read.js";
import type { SentDocument } from "../../../lib/lake/documents/sent-documents.js";
import { type ResultWebhook, webhookSchema } from "../../../lib/notify/result-webhooks.js";
import { HttpError, jsonIn } from "../http.js";

export const MOST_DOCUMENTS = 10;
const LONGEST_LOCAL_NAME = 60;

export interface Submission extends Pick<SentDocument, "format" | "ocrLanguage" | "ingests"> {
  documents: (Pick<SentDocument, "filename" | "localName" | "mimeType"> & { bytes: Buffer })[];
  webhook: ResultWebhook | undefined;
}

/** For the formats that their first bytes do not tell. */
const ENDINGS = new Map([
  ["text/plain", ".txt"],
  ["text/markdown", ".md"],
  ["text/html", ".html"],
  ["application/xhtml+xml", ".html"],
  ["text/csv", ".csv"],
  ["text/tab-separated-values", ".tsv"],
  ["application/json", ".json"],
  ["application/x-ndjson", ".jsonl"],
  ["application/x-ipynb+json", ".ipynb"],
  ["message/rfc822", ".eml"],
]);

const ocr = z.strictObject({
  backend: z.literal("tesseract", 'can only be "tesseract"').nullish(),
  language: z.string().regex(OCR_LANGUAGE, "must be as Tesseract names it, such as deu or eng+fra").nullish(),
});

const config = z.strictObject({
  output_format: z.enum(["markdown", "plain", "text"], 'must be "markdown" or "plain"').nullish(),
  ocr: ocr.nullish(),
});

const base64 = z
  .string()
  .refine((text) => !/[^\w+/=\s-]|=[^=\s]/.test(text), "must be base64")
  .transform((text) => Buffer.from(text, "base64"));

const submissionOf = <Data extends z.ZodType<Buffer>>(data: Data) =>
  z.strictObject({
    documents: z
      .array(
        z.strictObject({
          filename: z.string().min(1).max(1000),
          mime_type: z
            .string()
            .regex(/^[\w.+-]{1,60}\/[\w.+-]{1,100}\s*(;.*)?$/, "must be a MIME type, such as application/pdf")
            .nullish(),
          data,
        }),
      )
      .min(1, "must hold a document")
      .max(MOST_DOCUMENTS, `may hold ${MOST_DOCUMENTS} at most. Send the rest in another request`),
    options: z.strictObject({ extraction_config: config.nullish(), ingest: z.boolean().nullish() }).nullish(),
    webhook: webhookSchema.nullish(),
  });

const inJson = submissionOf(base64);
const inForm = submissionOf(z.instanceof(Buffer));

export async function submissionIn(body: Buffer, contentType: string): Promise<Submission> {
  const isForm = /^multipart\/form-data/i.test(contentType);
  const { data, error } = isForm ? inForm.safeParse(await fieldsOf(body, contentType)) : inJson.safeParse(jsonIn(body));
  if (!data) throw new HttpError(400, error.issues.slice(0, 5).flatMap(describe).join(" "));
  const { output_format: format, ocr } = data.options?.extraction_config ?? {};
  return {
    documents: data.documents.map(({ filename, mime_type, data }) => documentOf(filename, mime_type, data)),
    format: (format ?? "markdown") === "markdown" ? "markdown" : "plain",
    ocrLanguage: ocr?.language ?? undefined,
    ingests: data.options?.ingest === true,
    // Kreuzberg's clients send an empty address for none.
    webhook: data.webhook?.url ? data.webhook : undefined,
  };
}

function describe(issue: z.core.$ZodIssue): string[] {
  const nameOf = (...more: string[]): string => z.core.toDotPath([...issue.path, ...more]).slice(0, 200) || "The body";
  if (issue.code === "unrecognized_keys")
    return issue.keys.slice(0, 20).map((key) => `${nameOf(key)} is not supported.`);
  return [`${nameOf()}: ${/received undefined$/.test(issue.message) ? "is required" : issue.message}.`];
}

/** Every file is a document, whatever its field is called. The other fields hold JSON. */
async function fieldsOf(body: Buffer, contentType: string): Promise<object> {
  const form = await new Response(body, { headers: { "content-type": contentType } }).formData().catch(() => {
    throw new HttpError(400, "The request's body is not the multipart form that it claims to be.");
  });
  const documents: object[] = [];
  const fields: [string, unknown][] = [];
  for (const [name, value] of form) {
    const isSetting = name === "options" || name === "webhook";
    const bytes = Buffer.from(typeof value === "string" ? value : new Uint8Array(await value.arrayBuffer()));
    if (isSetting) fields.push([name, jsonIn(bytes, `The part ${name}`)]);
    else if (typeof value === "string")
      throw new HttpError(400, `The part ${name.slice(0, 100)} is not supported. A document needs a file name.`);
    else documents.push({ filename: value.name, mime_type: value.type || null, data: bytes });
  }
  return { documents, ...Object.fromEntries(fields) };
}

function documentOf(
  filename: string,
  given: string | null | undefined,
  bytes: Buffer,
): Submission["documents"][number] {
  const mimeType = given?.replace(/\s*;.*/, "").toLowerCase() ?? "application/octet-stream";
  const letters = [
    ...filename
      .toWellFormed()
      .replace(/^.*[/\\]/s, "")
      .replace(/^\.*$|[\p{Cc}:*?"<>|]/gu, "_"),
  ];
  const name = letters.slice(-LONGEST_LOCAL_NAME).join("");
  const isKnown = (name: string): boolean =>
    formatOf({ name, head: () => bytes.subarray(0, HEAD_BYTES) }) !== undefined;
  const localName = [name, name + (ENDINGS.get(mimeType) ?? "")].find(isKnown);
  if (bytes.length === 0 || !localName)
    throw new HttpError(400, `${filename}: ${bytes.length === 0 ? "It is empty." : UNKNOWN_FORMAT}`);
  return { filename: filename.toWellFormed(), localName, mimeType, bytes };
}
