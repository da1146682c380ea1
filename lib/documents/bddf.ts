// The vendor's document format, BDDF 1.1 to 1.3.
import { z } from "zod";
import { parseTimestamp } from "../bigdata/schemas.js";
import { type Block, walk } from "./document.js";
import type { Stored } from "./stored.js";
import { cellsOf, type GivenCell } from "./table.js";

const required = z.string().min(1);
const timestamp = z
  .string()
  .refine((text) => !Number.isNaN(parseTimestamp(text)), "must be ISO 8601, such as 2024-07-01T00:00:00Z");
const numeral = z.union([z.int(), z.string().regex(/^\d+$/)], "must be a whole number");

const block = z.object({
  content_type: z.enum(["text/plain", "text/markdown", "application/html"]),
  value: z.string(),
  role: z.string().nullish(),
  url: z.string().nullish(),
  pages: z.array(numeral).nullish(),
  section: z.object({ name: z.string().nullish(), parents: z.array(z.string()).nullish() }).nullish(),
});

const metadata = z.object({
  url: z.url("must be an absolute URL").nullish(),
  media_type: z
    .string()
    .regex(/^[\w.+-]+\/[\w.+-]+(;.*)?$/, "must be an IANA type, such as application/pdf")
    .nullish(),
  language: z
    .string()
    .regex(/^[a-z]{2}$/, "must be two letters of ISO 639-1, such as en")
    .nullish(),
  primary_entity_id: z.string().nullish(),
  primary_entity_name: z.string().nullish(),
  document_type: z.string().nullish(),
  reporting_period: z
    .array(
      z.object({ fiscal_year: numeral, fiscal_period: z.enum(["FY", "H1", "H2", "Q1", "Q2", "Q3", "Q4"]).nullish() }),
    )
    .nullish(),
  codes: z.array(z.object({ type: required, value: required })).nullish(),
  custom: z.array(z.object({ key: required, value: z.unknown() })).nullish(),
});

const bddf = (sequence: z.ZodType<string | number>, about: z.ZodType<z.infer<typeof metadata> | null | undefined>) =>
  z.object({
    schema: z.object({ version: z.string().regex(/^1\.\d+$/, "must be 1.1, 1.2 or 1.3") }),
    document: z.object({
      id: required,
      revision: z.object({ chain_id: required, sequence_id: sequence }),
      source: z.object({ id: required, name: required }),
      timestamps_utc: z.object({ published: timestamp, created: timestamp, last_modified: timestamp.nullish() }),
      metadata: about,
    }),
    content: z.object({ title: block.nullish(), body: z.array(block).default([]) }),
  });

const sequence = z
  .string("must be a string holding a number")
  .regex(/^\d+(\.\d+)?$/, "must be a string holding a number");
export const strictBddf = bddf(sequence, metadata.nullish());

/** A flaw in optional metadata does not keep a document out of the corpus. */
const forgiven = z.object(
  Object.fromEntries(
    Object.entries(metadata.shape).map(([key, field]) => [key, (field as z.ZodType).catch(undefined)]),
  ),
);
export const lenientBddf = bddf(z.union([sequence, z.number()]), forgiven.nullish().catch(undefined));
export type BddfBlock = z.infer<typeof block>;

export function issuesOf(error: z.ZodError): { path: string; message: string }[] {
  return error.issues.map(({ path, message }) => ({
    path: z.core.toDotPath(["$", ...path]),
    message: /received undefined$/.test(message) ? "is required" : message,
  }));
}

export function toBddf(document: Stored, filename: string): object {
  const published = new Date(document.time).toISOString().replace(/\.\d+Z$/, "Z");
  const convert = (block: Block, section: string[] = []): object => ({
    ...(block.type === "list" || block.type === "table" || block.type === "code"
      ? { content_type: "application/html", value: htmlOf(block) }
      : { content_type: "text/plain", value: block.text }),
    role: { heading: "HEADING", header: "HEADER", footer: "FOOTER" }[block.type as string] ?? "NORMAL",
    ...(block.page && { pages: [...new Set([block.page, block.lastPage ?? block.page])] }),
    ...(section.length > 0 && { section: { name: section.at(-1), parents: section.slice(0, -1) } }),
  });
  const { body, furniture } = document.content;
  return {
    schema: { version: "1.3" },
    document: {
      id: document.id,
      revision: { chain_id: document.chain, sequence_id: String(document.sequence) },
      source: document.source,
      timestamps_utc: { published, created: published },
      metadata: {
        filename,
        ...(document.url && { url: document.url }),
        document_type: document.type,
        ...(document.filer?.id && { primary_entity_id: document.filer.id }),
        ...(document.filer?.name && { primary_entity_name: document.filer.name }),
        ...(document.periods && {
          reporting_period: document.periods.map(({ year, quarter }) => ({
            fiscal_year: year,
            fiscal_period: quarter ? `Q${quarter}` : "FY",
          })),
        }),
        custom: [
          { key: "date_source", value: document.dateSource },
          ...(document.sentiment === null ? [] : [{ key: "sentiment", value: String(document.sentiment) }]),
        ],
      },
    },
    content: {
      title: { content_type: "text/plain", value: document.title, role: "HEADING" },
      body: [
        ...[...walk(body)].map(({ block, section }) => convert(block, section)),
        ...furniture.map((block) => convert(block)),
      ],
    },
  };
}

const escaped = (text: string): string => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

export function htmlOf(block: Block & { type: "list" | "table" | "code" }): string {
  if (block.type === "code")
    return `<pre><code${block.language ? ` class="language-${block.language}"` : ""}>${escaped(block.text)}</code></pre>`;
  if (block.type === "table")
    return `<table>${cellsOf(block)
      .map((row) => `<tr>${row.map(htmlOfCell).join("")}</tr>`)
      .join("")}</table>`;
  const items = block.items.map((item) => `<li>${escaped(item)}</li>`).join("");
  return block.ordered ? `<ol>${items}</ol>` : `<ul>${items}</ul>`;
}

function htmlOfCell({ text, isHeader, rowSpan = 1, columnSpan = 1 }: GivenCell): string {
  const tag = isHeader ? "th" : "td";
  const spans = `${rowSpan > 1 ? ` rowspan="${rowSpan}"` : ""}${columnSpan > 1 ? ` colspan="${columnSpan}"` : ""}`;
  return `<${tag}${spans}>${escaped(text)}</${tag}>`;
}
