// Cuts a document into excerpts that fit a model's context, between paragraphs and rows where it can.
import { basename } from "node:path";
import { type Block, textOf, walk } from "../../documents/document.js";
import type { Stored } from "../../documents/stored.js";
import type { Line } from "../../lake/answers/extractions.js";
import { tokensIn } from "../../models/tokens.js";

interface Row extends Line {
  /** The first row of its table. */
  header?: Line | undefined;
}

/** The excerpts do not overlap, so that no item of a list is found twice. */
export function excerptsOf(document: Stored, path: string, mostTokens: number): Line[][] {
  const excerpts: Line[][] = [];
  let room = 0;
  for (const { header, text: whole, page } of rowsOf(document, path)) {
    for (const text of piecesOf(whole, Math.floor(mostTokens / 2))) {
      const size = tokensIn(text) + 1;
      if (size > room) {
        // Figures mean nothing without the names of their columns.
        const repeated = header && tokensIn(header.text) < mostTokens / 4 ? header : undefined;
        excerpts.push(repeated ? [repeated] : []);
        room = mostTokens - (repeated ? tokensIn(repeated.text) + 1 : 0);
      }
      excerpts.at(-1)?.push({ text, page });
      room -= size;
    }
  }
  return excerpts;
}

/** What runs along the pages comes last, once: an invoice may have its number nowhere else. */
function rowsOf({ title, content }: Stored, path: string): Row[] {
  const body = [...walk(content.body)].flatMap(({ block }) => rowsIn(block));
  const furniture = new Map<string, Row>();
  for (const row of content.furniture.flatMap(rowsIn)) if (!furniture.has(row.text)) furniture.set(row.text, row);
  // A file's name is not its text, and renaming it must cost nothing.
  const hasOwnTitle = title !== basename(path) && !body.some(({ text }) => text === title);
  return [...(hasOwnTitle ? [{ text: title, page: null }] : []), ...body, ...furniture.values()];
}

function rowsIn(block: Block): Row[] {
  const texts = textOf(block).split("\n");
  const lines = texts.filter((text) => text.trim()).map((text) => ({ text, page: block.page ?? null }));
  return block.type === "table"
    ? lines.map((line, index) => (index > 0 ? { ...line, header: lines[0] } : line))
    : lines;
}

/** Halves a long paragraph until its pieces fit: at a sentence's end, or else at a space. */
function piecesOf(text: string, mostTokens: number): string[] {
  if (tokensIn(text) <= mostTokens) return [text];
  const middle = text.length >> 1;
  const breaks = [". ", "。", " "].map((mark) => text.lastIndexOf(mark, middle) + 1);
  const isInPair = /[\uDC00-\uDFFF]/.test(text.charAt(middle));
  const cut = breaks.find((at) => at > middle / 2) ?? (isInPair ? middle + 1 : middle);
  return [text.slice(0, cut), text.slice(cut)].flatMap((half) => piecesOf(half.trim(), mostTokens));
}
