// A file's documents in the shape of Kreuzberg Cloud's result.

import { groupBy } from "../../lib/basics/lists.js";
import { textOf, walk } from "../../lib/documents/document.js";
import { markdownOf } from "../../lib/documents/markdown.js";
import type { Stored } from "../../lib/documents/stored.js";
import type { SentDocument } from "../../lib/lake/documents/sent-documents.js";

export interface JobResult {
  /** There is no measure of confidence. `document` tells apart the members of an archive or an e-mail. */
  content: { text: string; page_number: number; confidence: null; document: number }[];
  tables: { cells: string[][]; markdown: string; page_number: number; document: number }[];
  images: never[];
  mime_type: string;
  metadata: { page_count: number; [more: string]: unknown };
}

export function resultOf(
  { format, mimeType }: SentDocument,
  documents: readonly Stored[],
  problems: string[],
): JobResult {
  const content: JobResult["content"] = [];
  const tables: JobResult["tables"] = [];
  let pages = 0;
  for (const [document, { content: tree }] of documents.entries()) {
    const blocks = [...walk(tree.body)].map(({ block }) => block);
    for (const [page_number, own] of groupBy(blocks, ({ page = 1 }) => page)) {
      const text = own.map(format === "plain" ? textOf : markdownOf).join("\n\n");
      content.push({ text, page_number, confidence: null, document });
      for (const block of own)
        if (block.type === "table")
          tables.push({ cells: block.rows, markdown: markdownOf(block), page_number, document });
    }
    pages += [...blocks, ...tree.furniture].reduce(
      (most, { page = 1, lastPage = page }) => Math.max(most, lastPage),
      1,
    );
  }
  const about = documents.map(({ id, title, time, dateSource, partName }) => {
    return { id, title, date: dateSource === "file_modified" ? null : new Date(time).toJSON(), name: partName };
  });
  const warnings = [...new Set(documents.flatMap(({ warning }) => warning ?? []))];
  const metadata = { title: about[0]?.title, page_count: pages, documents: about, problems, warnings };
  return { content, tables, images: [], mime_type: mimeType, metadata };
}
