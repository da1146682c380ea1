// Adobe PDF Extract's structuredData.json: a flat list of elements, whose structure is in their paths.
import { z } from "zod";
import { groupBy } from "../../basics/lists.js";
import { tidy } from "../document.js";
import { joined } from "../pdf/page-lines.js";
import { tableOfPlaces } from "../table.js";
import { listsWith, type Parser, type Piece, pageIndex, place, span, text } from "./parser.js";

const element = z.object({
  Path: z.string(),
  Text: text,
  Page: pageIndex,
  attributes: z
    .object({ RowIndex: place.optional(), ColIndex: place.optional(), RowSpan: span, ColSpan: span })
    .optional(),
  get Kids() {
    return z.array(element).optional();
  },
});

type Element = z.infer<typeof element>;

/** The part of a path that names the block which an element belongs to. The first that fits counts. */
const TABLE = /^.*?\/Table(\[\d+\])?(?=\/|$)/;
const ITEM = /^.*\/(LI|TOCI)(\[\d+\])?(?=\/|$)/i;
const TEXT = /^.*?\/(P|H\d?|Title|Footnote|Figure|Caption|Watermark)(\[\d+\])?(?=\/|$)/;
const CELL = /^.*?\/TR(?:\[(\d+)\])?\/T([HD])(?:\[(\d+)\])?(?=\/|$)/;
const LINK = /\(<[^<>]*>\)/g;

export const adobe: Parser = {
  name: "Adobe PDF Extract",
  recognises: (value) => listsWith(value.elements, "Path") || ("elements" in value && "extended_metadata" in value),
  read(value) {
    const elements = z.object({ elements: z.array(element) }).parse(value).elements;
    const ownerOf = ({ Path }: Element): string =>
      (TABLE.exec(Path) ?? ITEM.exec(Path) ?? TEXT.exec(Path))?.[0] ?? Path;
    return [{ pieces: [...groupBy(elements.flatMap(withKids), ownerOf)].map(([path, own]) => pieceOf(path, own)) }];
  },
};

/** In styling mode, a paragraph's text is in its kids. */
function withKids(parent: Element): Element[] {
  const kids = (parent.Kids ?? []).flatMap(withKids);
  return [kids.some(({ Text }) => Text) ? { ...parent, Text: "" } : parent, ...kids];
}

function pieceOf(path: string, elements: readonly Element[]): Piece {
  const pages = elements.flatMap(({ Page }) => Page ?? []);
  const where = { page: pages[0], ...(pages.at(-1) !== pages[0] && { lastPage: pages.at(-1) }) };
  const kind = /(\w+)(\[\d+\])?$/.exec(path)?.[1] ?? "";
  if (kind === "Table") return { type: "table", ...tableOfPlaces(cellsOf(elements)), ...where };
  if (ITEM.test(path)) {
    const isLabel = ({ Path }: Element): boolean => Path.startsWith(`${path}/Lbl`);
    const body = elements.filter((one) => !isLabel(one));
    return { type: "item", label: textIn(elements.filter(isLabel)), text: textIn(body), page: where.page };
  }
  const own = { text: textIn(elements), ...where };
  if (/^(Title|H\d?)$/.test(kind)) return { type: "heading", level: Number(kind.slice(1)) || 1, ...own };
  if (kind === "Watermark") return { type: "header", ...own };
  return { type: "paragraph", ...own, isAside: /\/(Footnote|Figure|Caption|Aside)\b/.test(path) };
}

/** A cell's element has its place, and those below its path have its text. */
function cellsOf(elements: readonly Element[]): Parameters<typeof tableOfPlaces>[0] {
  return [...groupBy(elements, ({ Path }) => CELL.exec(Path)?.[0])].flatMap(([path, own]) => {
    const [, row = 1, kind, column = 1] = CELL.exec(path ?? "") ?? [];
    const given = own.find(({ Path }) => Path === path)?.attributes;
    if (!kind) return [];
    return {
      text: tidy(textIn(own)),
      row: given?.RowIndex ?? Number(row) - 1,
      column: given?.ColIndex ?? Number(column) - 1,
      rowSpan: given?.RowSpan ?? 1,
      columnSpan: given?.ColSpan ?? 1,
      isHeader: kind === "H",
    };
  });
}

function textIn(elements: readonly Element[]): string {
  let whole = "";
  for (const part of withLinksInPlace(elements.filter(({ Text }) => Text))) {
    const own = part.replace(LINK, "");
    const needsSpace = /[\p{L}\p{N}.,;:]$/u.test(whole) && /^[\p{L}\p{N}]/u.test(own);
    whole = /-\s?$/.test(whole) ? joined(whole.trimEnd(), own) : whole + (needsSpace ? " " : "") + own;
  }
  return whole;
}

/** Outside styling mode, links come before their paragraph, which has an address or a hole where each one stood. */
function withLinksInPlace(elements: readonly Element[]): string[] {
  const texts = elements.map(({ Text }) => Text);
  const paragraph = elements.at(-1);
  const links = elements.slice(0, -1);
  const isLink = ({ Path }: Element): boolean => Path.startsWith(`${paragraph?.Path}/`) && /\/Reference/.test(Path);
  if (!paragraph || links.length === 0 || !links.every(isLink)) return texts;
  const addresses = paragraph.Text.split(LINK);
  const around = addresses.length > 1 ? addresses : paragraph.Text.split(/(?<=\S )(?=[,.;) ])/);
  if (around.length !== links.length + 1) return texts;
  return around.flatMap((part, index) => [part, links[index]?.Text ?? ""]);
}
