// Unstructured: a list of elements, or of chunks of them. The reader of JSON gathers them under `elements`.
import { z } from "zod";
import { groupBy } from "../../basics/lists.js";
import { codeBlock } from "../document.js";
import { parseHtml } from "../readers/html.js";
import { plainBlocks } from "../readers/text.js";
import { itemOf } from "./flow.js";
import { isRecord, listsWith, type Parser, type Piece, pageNumber, place, text } from "./parser.js";

const element = z.object({
  type: z.string(),
  text,
  metadata: z
    .object({ filename: text, page_number: pageNumber, text_as_html: text, category_depth: place.nullish() })
    .prefault({}),
});

export const isElement = (value: unknown): boolean => isRecord(value) && "element_id" in value && "type" in value;

export const unstructured: Parser = {
  name: "Unstructured",
  missesFurniture: true,
  recognises: (value) => listsWith(value.elements, "element_id"),
  read(value) {
    const { elements } = z.object({ elements: z.array(element) }).parse(value);
    const byFile = groupBy(elements, ({ metadata }) => metadata.filename);
    return [...byFile].map(([fileName, own]) => ({ fileName, pieces: own.flatMap(piecesOf) }));
  },
};

function piecesOf({ type, text, metadata }: z.infer<typeof element>): Piece[] {
  const { page_number: page, text_as_html: html, category_depth: depth } = metadata;
  if (type === "Title") return [{ type: "heading", level: (depth ?? 0) + 1, text, page }];
  if (type === "Header") return [{ type: "header", text, page }];
  if (type === "Footer" || type === "PageNumber") return [{ type: "footer", text, page }];
  if (type === "ListItem") return [itemOf(text, page)];
  if (type === "CodeSnippet") return [{ ...codeBlock(text), page }];
  const isTable = /^Table/.test(type) && html !== "";
  const blocks = isTable ? parseHtml(html).blocks : plainBlocks(text);
  const isAside = /^(FigureCaption|Image|Table|Formula)/.test(type);
  return blocks.map((block) => ({ ...block, page, isAside }));
}
