// Unsiloed: Markdown for each page of one or many files, or in its older format, segments.
import { z } from "zod";
import { parseHtml } from "../readers/html.js";
import { itemOf, piecesOfMarkdown } from "./flow.js";
import { listsWith, type Parser, type Piece, pageNumber, text } from "./parser.js";

const pages = z.array(z.object({ page: pageNumber, markdown: text }));
const segment = z.object({ segment_type: text, content: text, markdown: text, html: text, page_number: pageNumber });

const output = z.object({
  file_name: text,
  pages: pages.optional(),
  documents: z.array(z.object({ pdf: z.string(), pages: pages.nullish(), error: text })).optional(),
  chunks: z.array(z.object({ segments: z.array(segment) })).default([]),
});

const piecesOfPages = (given: z.infer<typeof pages>): Piece[] =>
  given.flatMap(({ page, markdown }) => piecesOfMarkdown(markdown, page));

export const unsiloed: Parser = {
  name: "Unsiloed",
  missesFurniture: true,
  recognises: (value) =>
    (listsWith(value.pages, "markdown") && listsWith(value.pages, "page")) ||
    listsWith(value.documents, "pdf") ||
    listsWith(value.chunks, "segments"),
  read(value) {
    const { file_name: fileName, pages, documents, chunks } = output.parse(value);
    if (pages) return [{ fileName, pieces: piecesOfPages(pages) }];
    if (!documents) return [{ fileName, pieces: chunks.flatMap(({ segments }) => segments.flatMap(piecesOfSegment)) }];
    return documents.map(({ pdf, pages, error }) =>
      pages && !error
        ? { fileName: pdf, pieces: piecesOfPages(pages) }
        : { problem: `Unsiloed failed on ${pdf} (${error || "no reason is given"}). Parse it again.` },
    );
  },
};

function piecesOfSegment(given: z.infer<typeof segment>): Piece[] {
  const { segment_type: type, content, markdown, html, page_number: page } = given;
  const text = content || markdown.replace(/^#+ /, "");
  if (type === "Title" || type === "SectionHeader")
    return [{ type: "heading", level: /^#+/.exec(markdown)?.[0].length ?? (type === "Title" ? 1 : 2), text, page }];
  if (type === "PageHeader") return [{ type: "header", text, page }];
  if (type === "PageFooter") return [{ type: "footer", text, page }];
  if (type === "ListItem") return [itemOf(text, page)];
  if (type === "Table" && /<table/i.test(html)) return parseHtml(html).blocks.map((block) => ({ ...block, page }));
  return piecesOfMarkdown(markdown || content, page, /Caption|Footnote|Picture/.test(type));
}
