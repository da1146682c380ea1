// Kensho Extract: a tree of content, and annotations that place the cells of its tables.
import { z } from "zod";
import { tidy } from "../document.js";
import { tableOfPlaces } from "../table.js";
import { isRecord, type Parser, type Piece, pageIndex, place, span, text } from "./parser.js";

const locations = z.array(z.object({ page_number: pageIndex })).nullish();

const node = z.object({
  uid: z.string(),
  type: z.string(),
  content: text,
  locations,
  get children() {
    return z.array(node).default([]);
  },
});

/** Other kinds of annotation relate blocks, and hold no text. */
const cellPlace = z.object({
  content_uids: z.array(z.string()),
  data: z.object({ index: z.tuple([place, place]), span: z.tuple([span, span]), value: text }),
});

type TreeNode = z.infer<typeof node>;
type Places = Map<string, z.infer<typeof cellPlace>["data"]>;

const output = z.object({ content_tree: node, annotations: z.array(z.looseObject({ type: z.string() })).default([]) });
const TITLES_OF_TABLES = 3;

export const kensho: Parser = {
  name: "Kensho Extract",
  recognises: (value) => isRecord(value.content_tree),
  read(value) {
    const { content_tree: tree, annotations } = output.parse(value);
    const cells = annotations.filter(({ type }) => type.endsWith("table_structure")).map((one) => cellPlace.parse(one));
    const places: Places = new Map(cells.flatMap(({ content_uids, data }) => content_uids.map((uid) => [uid, data])));
    return [{ pieces: piecesOf(tree, places, 0) }];
  },
};

/** `above` is the level of the heading that it stands under. */
function piecesOf(given: TreeNode, places: Places, above: number): Piece[] {
  const { type, content: text, children } = given;
  const page = (given.locations ?? children[0]?.locations)?.[0]?.page_number;
  const placed = children.flatMap(({ uid, content }) => {
    const cell = places.get(uid);
    if (!cell) return [];
    const { index, span, value } = cell;
    return { text: tidy(value || content), row: index[0], column: index[1], rowSpan: span[0], columnSpan: span[1] };
  });
  const level = type === "TITLE" ? 1 : Number(/^H(\d)$/.exec(type)?.[1] ?? 0);
  const own = (): Piece => {
    if (placed.length > 0) return { type: "table", ...tableOfPlaces(placed) };
    if (level > 0) return { type: "heading", level, text };
    if (type.endsWith("_TITLE")) return { type: "heading", level: Math.max(TITLES_OF_TABLES, above + 1), text };
    if (type === "PAGE_HEADER") return { type: "header", text };
    if (type === "PAGE_FOOTER") return { type: "footer", text };
    return { type: "paragraph", text, isAside: /FOOTNOTE|^(TABLE|FIGURE|IMAGE)/.test(type) };
  };
  const others = children.filter(({ uid }) => !places.has(uid));
  return [{ ...own(), page }, ...others.flatMap((child) => piecesOf(child, places, level || above))];
}
