// Doc2X: each page as Markdown and, from v3 on, as blocks.
import { z } from "zod";
import { codeBlock, tidy } from "../document.js";
import { joined } from "../pdf/page-lines.js";
import { parseHtml } from "../readers/html.js";
import { buildTable, cellsOf, headerRowsOf } from "../table.js";
import { piecesOfMarkdown } from "./flow.js";
import { listsWith, type Parser, type Piece, pageIndex, text } from "./parser.js";

const block = z.object({
  id: text,
  type: text,
  text,
  bbox: z.array(z.number()).nullish(),
  reading_order: z.number().default(0),
  parent_id: text,
  table_data: z.object({ html: text }).nullish(),
  attributes: z.object({ is_boilerplate: z.boolean().nullish() }).nullish(),
  linking: z.object({ next_block_id: text, prev_block_id: text }).nullish(),
});

const page = z.object({
  page_idx: pageIndex,
  page_height: z.number().nullish(),
  md: text,
  layout: z.object({ blocks: z.array(block).nullish() }).nullish(),
});

type Page = z.infer<typeof page>;
type Block = z.infer<typeof block>;

const BOILERPLATE = /<!-- Meanless:(.*?)-->/gs;

export const doc2x: Parser = {
  name: "Doc2X",
  recognises: (value) => listsWith(value.pages, "page_idx"),
  read(value) {
    const { pages } = z.object({ pages: z.array(page) }).parse(value);
    const chains = new Map<string, Piece>();
    return [{ pieces: pages.flatMap((one) => (one.layout?.blocks?.length ? ofBlocks(one, chains) : ofMarkdown(one))) }];
  },
};

function ofMarkdown({ md, page_idx: page }: Page): Piece[] {
  const furniture = [...md.matchAll(BOILERPLATE)].map(([, text = ""]): Piece => ({ type: "header", text, page }));
  return [...furniture, ...piecesOfMarkdown(md, page)];
}

/** `chains` has the piece that each block has become a part of, and that it is to be a part of. */
function ofBlocks(given: Page, chains: Map<string, Piece>): Piece[] {
  const blocks = given.layout?.blocks?.toSorted((a, b) => a.reading_order - b.reading_order) ?? [];
  const groups = new Map(blocks.map(({ id, type }) => [id, type]));
  return blocks.flatMap((one) => {
    const isAside =
      /^(Caption|Figure|Equation)/.test(one.type) || /^(Footnote|Side)/.test(groups.get(one.parent_id) ?? "");
    const pieces = piecesOf(one, given).map((piece): Piece => ({ ...piece, page: given.page_idx, isAside }));
    const earlier = chains.get(one.id) ?? chains.get(one.linking?.prev_block_id || "none");
    const isContinued = earlier !== undefined && pieces[0] !== undefined && extend(earlier, pieces[0]);
    const own = isContinued ? pieces.slice(1) : pieces;
    const last = own.at(-1) ?? earlier;
    for (const id of [one.id, one.linking?.next_block_id]) if (id && last) chains.set(id, last);
    return own;
  });
}

function piecesOf({ type, text, table_data, attributes, bbox }: Block, { md, page_height }: Page): Piece[] {
  if (attributes?.is_boilerplate)
    return [{ type: page_height && (bbox?.[1] ?? 0) > page_height / 2 ? "footer" : "header", text }];
  if (table_data?.html) return parseHtml(table_data.html).blocks;
  if (type === "Code") return [codeBlock(text)];
  return [type === "Title" ? { type: "heading", level: levelIn(md, text), text } : { type: "paragraph", text }];
}

/** Only the Markdown has the levels. */
function levelIn(markdown: string, title: string): number {
  const headings = [...markdown.matchAll(/^(#{1,6}) (.+)$/gm)].map(([, marks = "", text = ""]) => ({ marks, text }));
  const own =
    headings.find(({ text }) => tidy(text) === tidy(title)) ??
    headings.find(({ text }) => tidy(text).startsWith(tidy(title).slice(0, 20)));
  return own?.marks.length ?? 1;
}

/** Says whether the two were of a kind that goes on. */
function extend(first: Piece, second: Piece): boolean {
  if (first.type === "paragraph" && second.type === "paragraph") first.text = joined(first.text, second.text);
  else if (first.type === "table" && second.type === "table" && first.rows[0]?.length === second.rows[0]?.length) {
    const repeatsHeader = String(first.rows[0]) === String(second.rows[0]);
    const rest = cellsOf({ ...second, headerRows: 0 }).slice(repeatsHeader ? headerRowsOf(first) : 0);
    Object.assign(first, buildTable([...cellsOf(first), ...rest]));
  } else return false;
  if (second.page !== first.page) first.lastPage = second.page;
  return true;
}
