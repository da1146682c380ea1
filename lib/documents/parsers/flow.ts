// Makes running text of a parser's pieces: lists of its items, and whole paragraphs of those that a page has cut.
import { groupBy } from "../../basics/lists.js";
import { type Block, textOf, tidy } from "../document.js";
import { joined } from "../pdf/page-lines.js";
import { markdownBlocks } from "../readers/markdown.js";
import type { Piece } from "./parser.js";

const BULLET = /^[^\p{L}\p{N}]*$|^o$/u;
const LABELLED = /^(\(?(?:\d{1,3}|[a-z])[.)]|[-*•▪◦●·–])\s+(.*)$/s;
/** No sentence ends on these, so what follows goes on even if it starts with a capital or a figure. */
const OPEN_END = /(,|\b(the|an?|of|to|in|on|at|by|for|from|with|and|or|than|that|as))$/;
const FEWEST_REPEATS = 3;
const PIECES_AT_AN_EDGE = 3;
const LONGEST_FURNITURE = 400;

export function piecesOfMarkdown(markdown: string, page: number | undefined, isAside = false): Piece[] {
  // Parsers keep the page's line ends, and with them its hyphens.
  const blocks = markdownBlocks(markdown.replace(/(?<=\p{Ll})-\n(?=\p{Ll})/gu, ""));
  return blocks.map((block) => ({ ...block, page, isAside }));
}

/** For an item whose number or bullet is part of its text. */
export function itemOf(given: string, page: number | undefined): Piece {
  const [, label = "", text = given] = LABELLED.exec(given) ?? [];
  return { type: "item", label, text, page };
}

export function blocksOf(pieces: readonly Piece[], missesFurniture = false): Block[] {
  const tidied = pieces.map((piece) =>
    "text" in piece && piece.type !== "code" ? { ...piece, text: tidy(piece.text) } : piece,
  );
  const filled = tidied.filter((piece) => ("text" in piece ? piece.text : textOf(piece)));
  return withLists(withParagraphsJoined(missesFurniture ? withRepeatsApart(filled) : filled));
}

const isFurniture = ({ type }: Piece): boolean => type === "header" || type === "footer";

/** What stands at the start or the end of several pages is a running header or footer, whatever its figures. */
function withRepeatsApart(pieces: readonly Piece[]): Piece[] {
  const pages = [...groupBy(pieces, ({ page }) => page).values()];
  const atEdges = pages.flatMap((own) =>
    own.flatMap((piece, index) => {
      const fromEnd = own.length - 1 - index;
      if (!("text" in piece) || piece.text.length > LONGEST_FURNITURE) return [];
      if (Math.min(index, fromEnd) >= PIECES_AT_AN_EDGE) return [];
      const type = index <= fromEnd ? ("header" as const) : ("footer" as const);
      // "Note 4" and "Note 5" are two headings, but "4 Annual report" and "5 Annual report" are one header.
      const hasOwnNumber = /^\p{L}+ [\d.]+$/u.test(piece.text) && !/^page /i.test(piece.text);
      const words = hasOwnNumber ? piece.text : piece.text.toLowerCase().replace(/\P{L}/gu, "");
      return words || /^\d{1,4}$/.test(piece.text) ? [{ piece, type, words, text: piece.text }] : [];
    }),
  );
  const furniture = new Map<Piece, Piece>();
  for (const alike of groupBy(atEdges, ({ type, words }) => `${type} ${words}`).values()) {
    if (new Set(alike.map(({ piece }) => piece.page)).size < FEWEST_REPEATS) continue;
    for (const { piece, type, text } of alike) furniture.set(piece, { type, text, page: piece.page });
  }
  return pieces.map((piece) => furniture.get(piece) ?? piece);
}

function withParagraphsJoined(pieces: readonly Piece[]): Piece[] {
  const result: Piece[] = [];
  let last: Piece | undefined;
  for (const piece of pieces) {
    const isInFlow = !piece.isAside && !isFurniture(piece);
    if (isInFlow && last?.type === "paragraph" && piece.type === "paragraph" && goesOn(last, piece)) {
      last.text = joined(last.text, piece.text);
      last.lastPage = piece.lastPage ?? piece.page;
      continue;
    }
    result.push(piece);
    // A table floats to the top of a page, and the sentence goes on below it.
    if (isInFlow && piece.type !== "table") last = piece;
  }
  return result;
}

type Paragraph = Block & { type: "paragraph" };

function goesOn(first: Paragraph, second: Paragraph): boolean {
  const endsOn = first.lastPage ?? first.page;
  if (endsOn === undefined || second.page !== endsOn + 1) return false;
  return OPEN_END.test(first.text) || (!/[.!?:]["”’)]?$/.test(first.text) && /^\p{Ll}/u.test(second.text));
}

function withLists(pieces: readonly Piece[]): Block[] {
  const blocks: Block[] = [];
  let list: (Block & { type: "list" }) | undefined;
  for (const { isAside: _, ...piece } of pieces) {
    if (piece.type !== "item") {
      blocks.push(piece);
      list = undefined;
      continue;
    }
    const label = tidy(piece.label);
    const isNumbered = (number: number): boolean => label === `${number}.` || label === `${number})`;
    const samePage = list?.page === piece.page ? list : undefined;
    const followsCount = samePage?.ordered === true && isNumbered(samePage.items.length + 1);
    const ordered = followsCount || isNumbered(1);
    list = followsCount || (!ordered && samePage?.ordered === false) ? samePage : undefined;
    if (!list) {
      list = { type: "list", ordered, items: [], page: piece.page };
      blocks.push(list);
    }
    // A list counts from 1, so any other label stays in the text.
    list.items.push(ordered || BULLET.test(label) ? piece.text : `${label} ${piece.text}`);
  }
  return blocks;
}
