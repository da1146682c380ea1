// A DoclingDocument: lists of texts, tables, pictures and groups, which its body refers to in reading order.
import { z } from "zod";
import { codeBlock, tidy } from "../document.js";
import { tableOfPlaces } from "../table.js";
import { type Parser, type Piece, pageNumber, place, span, text } from "./parser.js";

const references = z.array(z.object({ $ref: z.string() })).default([]);

const cell = z.object({
  text,
  start_row_offset_idx: place,
  start_col_offset_idx: place,
  row_span: span,
  col_span: span,
  column_header: z.boolean().nullish(),
});

const item = z.object({
  label: text,
  content_layer: text,
  text,
  orig: text,
  level: z.int().min(0).default(1),
  marker: text,
  enumerated: z.boolean().nullish(),
  code_language: text,
  prov: z.array(z.object({ page_no: pageNumber })).default([]),
  children: references,
  captions: references,
  footnotes: references,
  data: z.object({ table_cells: z.array(cell).default([]) }).nullish(),
  graph: z.object({ cells: z.array(z.object({ text })) }).nullish(),
});

const items = z.array(item).default([]);
const lists = {
  texts: items,
  tables: items,
  pictures: items,
  groups: items,
  key_value_items: items,
  form_items: items,
};
const output = z.object({
  origin: z.object({ filename: text }).nullish(),
  body: item,
  furniture: item.nullish(),
  ...lists,
});

type Item = z.infer<typeof item>;
/** Gives each item once, so that a circle of references ends. */
type Take = (wanted: Item["children"]) => Item[];

export const docling: Parser = {
  name: "Docling",
  recognises: (value) => value.schema_name === "DoclingDocument",
  read(value) {
    const { origin, body, furniture, ...kinds } = output.parse(value);
    const left = new Map<string, Item>(
      Object.entries(kinds).flatMap(([kind, own]) => own.map((one, index) => [`#/${kind}/${index}`, one] as const)),
    );
    const take: Take = (wanted) =>
      wanted.flatMap(({ $ref }) => {
        const found = left.get($ref);
        left.delete($ref);
        return found ?? [];
      });
    const roots = take([...body.children, ...(furniture?.children ?? [])]);
    return [{ fileName: origin?.filename, pieces: piecesOfAll(roots, take) }];
  },
};

const piecesOfAll = (given: readonly Item[], take: Take): Piece[] =>
  given.flatMap((one, index) => piecesOf(one, index + 1, take));

const textsIn = (pieces: readonly Piece[]): string =>
  pieces.map((piece) => ("text" in piece ? piece.text : "")).join(" ");

/** `number` is its place among its siblings. */
function piecesOf(given: Item, number: number, take: Take): Piece[] {
  const { label, prov } = given;
  if (/^(invisible|background)$/.test(given.content_layer)) return [];
  const captions = piecesOfAll(take(given.captions), take);
  const footnotes = piecesOfAll(take(given.footnotes), take);
  const inner = piecesOfAll(take(given.children), take);
  const page = prov[0]?.page_no ?? inner[0]?.page;
  const lastPage = prov.at(-1)?.page_no ?? page;
  // The runs of one styled paragraph, and the scattered words of a picture.
  if (label === "inline") return [{ type: "paragraph", text: textsIn(inner).replace(/ (?=[,.;:)])/g, ""), page }];
  if (label === "picture" || label === "chart")
    return [...captions, { type: "paragraph", text: textsIn(inner), page, isAside: true }, ...footnotes];
  const own: Piece = { ...pieceOf(given, number), page, ...(lastPage !== page && { lastPage }) };
  // A table's children are the content of its cells again.
  if (own.type === "table") return [...captions, own, ...footnotes];
  if (own.type === "item" && !own.text && inner[0]?.type === "paragraph")
    return [{ ...own, text: inner[0].text }, ...inner.slice(1)];
  return [own, ...captions, ...inner, ...footnotes];
}

function pieceOf(given: Item, number: number): Piece {
  const { label, data, graph, marker, code_language: language } = given;
  // A formula has only the PDF's own text, unless a model has read it.
  const text = given.text || given.orig || (graph?.cells.map((one) => one.text).join(" ") ?? "");
  if (data?.table_cells.length) return { type: "table", ...tableOfPlaces(data.table_cells.map(placed)) };
  if (label === "page_footer") return { type: "footer", text };
  if (label === "page_header" || given.content_layer === "furniture") return { type: "header", text };
  if (label === "title") return { type: "heading", level: 1, text };
  if (label === "section_header") return { type: "heading", level: given.level + 1, text };
  if (label === "list_item") return { type: "item", label: marker || (given.enumerated ? `${number}.` : ""), text };
  if (label === "code") return codeBlock(text, language === "unknown" ? undefined : language.toLowerCase());
  return { type: "paragraph", text, isAside: /^(caption|footnote)$/.test(label) };
}

const placed = (one: z.infer<typeof cell>): Parameters<typeof tableOfPlaces>[0][number] => ({
  text: tidy(one.text),
  row: one.start_row_offset_idx,
  column: one.start_col_offset_idx,
  rowSpan: one.row_span,
  columnSpan: one.col_span,
  isHeader: one.column_header === true,
});
