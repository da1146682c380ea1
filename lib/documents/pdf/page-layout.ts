// A PDF holds only pieces of text and their places. This makes paragraphs, lists and headings of them.
import { groupBy, sum } from "../../basics/lists.js";
import type { Block } from "../document.js";
import { columnsOf } from "./columns.js";
import { furnitureOf, isInSideMargin } from "./furniture.js";
import { type Fragment, median, type Page, type Rule } from "./page.js";
import { BULLET, joined, type Line, linesOf, textIn, withoutDropCaps } from "./page-lines.js";
import { tableAt } from "./page-tables.js";
import { withRuledTables } from "./ruled-tables.js";

const LONGEST_HEADING = 200;
const LONGEST_BOLD_HEADING = 80;

/** How the document's running text is set, and the larger sizes from the largest down. */
interface Type {
  bodySize: number;
  isBodyBold: boolean;
  headingSizes: number[];
}

export function blocksOfPages(pages: readonly Page[]): Block[] {
  const type = typeOf(pages.flatMap(({ fragments }) => fragments));
  const lined = pages.map((page) => {
    const fragments = withRuledTables(withoutDropCaps(page.fragments), page.rules);
    const lines = linesOf(fragments.filter(({ sideways }) => !sideways));
    return { page, lines, sideways: fragments.filter(({ sideways }) => sideways) };
  });
  const furniture = furnitureOf(lined, type.bodySize);
  return lined.flatMap(({ page, lines, sideways }) => {
    const columns = columnsOf(lines.filter((line) => !furniture.has(line)));
    const blocks: Block[] = [
      ...withSentencesJoined(columns.flatMap((column) => blocksOfColumn(column, type, page.rules.across))),
      { type: "paragraph", text: textIn(sideways.filter((piece) => !isInSideMargin(piece, page))) },
      { type: "header", text: textIn(sideways.filter((piece) => isInSideMargin(piece, page))) },
      ...lines
        .filter((line) => furniture.has(line))
        .map((line): Block => ({ type: line[0].y < page.height / 2 ? "header" : "footer", text: textIn(line) })),
    ];
    return blocks.map((block) => ({ ...block, page: page.number }));
  });
}

function typeOf(fragments: readonly Fragment[]): Type {
  const letters = (some: readonly Fragment[]): number => sum(some, ({ text }) => text.length);
  const bySize = groupBy(fragments, ({ size }) => Math.round(size));
  const [bodySize = 10] = [...bySize].sort(([, a], [, b]) => letters(b) - letters(a))[0] ?? [];
  return {
    bodySize,
    isBodyBold: letters(fragments.filter(({ isBold }) => isBold)) > letters(fragments) / 2,
    headingSizes: [...bySize.keys()].filter((size) => size > 1.14 * bodySize).sort((a, b) => b - a),
  };
}

/** A sentence goes on from the foot of one column to the head of the next. */
function withSentencesJoined(blocks: readonly Block[]): Block[] {
  const result: Block[] = [];
  for (const block of blocks) {
    const last = result.at(-1);
    const goesOn =
      last?.type === "paragraph" &&
      block.type === "paragraph" &&
      /[\p{L},-]$/u.test(last.text) &&
      /^\p{Ll}/u.test(block.text);
    if (goesOn) last.text = joined(last.text, block.text);
    else result.push(block);
  }
  return result;
}

function blocksOfColumn(lines: readonly Line[], type: Type, rules: readonly Rule[]): Block[] {
  const blocks: Block[] = [];
  let text: Line[] = [];
  for (const line of lines) {
    const tables = line.flatMap(({ table }): Block[] => (table ? [{ type: "table", ...table }] : []));
    if (tables.length > 0) {
      blocks.push(...blocksOf(text, type, rules), ...tables);
      text = [];
    }
    if (tables.length < line.length) text.push(line.filter(({ table }) => !table) as Line);
  }
  return [...blocks, ...blocksOf(text, type, rules)];
}

/** 0 for running text. A bold line of the text's own size is a heading below all the larger ones. */
function levelOf(line: Line, { bodySize, isBodyBold, headingSizes }: Type): number {
  const [text, { size, scanned }] = [textIn(line), line[0]];
  if (scanned || text.length > LONGEST_HEADING) return 0;
  const level = headingSizes.indexOf(Math.round(size)) + 1;
  const isBold = !isBodyBold && line.every((run) => run.isBold) && size > 0.95 * bodySize;
  const isBoldHeading =
    isBold && text.length <= LONGEST_BOLD_HEADING && /^[\p{Lu}\d].*\p{L}{3}.*(?<![.,;])$/u.test(text);
  return Math.min(6, level || (isBoldHeading ? headingSizes.length + 1 : 0));
}

function blocksOf(lines: readonly Line[], type: Type, rules: readonly Rule[]): Block[] {
  const blocks: Block[] = [];
  const steps = lines.slice(1).map((line, index) => (line[0].y - (lines[index]?.[0].y ?? 0)) / line[0].size);
  const leading = Math.min(lines.length > 5 ? 2.1 : 1.3, Math.max(1.1, median(steps)));
  let chartEnd = 0;
  for (let index = 0; index < lines.length; ) {
    const found = index < chartEnd ? undefined : tableAt(lines, index, rules);
    if (found && !found.table) chartEnd = index + found.length;
    const [line, above] = [lines[index] as Line, lines[index - 1]?.[0]];
    const follows = index > 0 && blocks.at(-1)?.type !== "table";
    index += found?.table ? found.length : 1;
    if (found?.table) {
      blocks.push({ type: "table", ...found.table });
      continue;
    }
    const [{ x, y, size, scanned, isBold }] = line;
    const [text, last, level] = [textIn(line), blocks.at(-1), levelOf(line, type)];
    const endsSentence = /[.!?:]["”]?$/.test(above?.text.trim() ?? "");
    const changesWeight = last?.type === "heading" ? above?.isBold && !isBold : level > 0 && endsSentence;
    const near =
      follows &&
      above &&
      !changesWeight &&
      y - above.y <= 1.25 * leading * Math.max(size, above.size) &&
      (scanned || Math.abs(size - above.size) < 1);
    const bullet = level === 0 ? BULLET.exec(text) : null;
    const indented = above && x - above.x > 0.8 * size && endsSentence;
    if (bullet && last?.type === "list" && last.ordered === Boolean(bullet[1]))
      last.items.push(text.slice(bullet[0].length));
    else if (bullet && (bullet[1] ?? "1") === "1")
      blocks.push({ type: "list", ordered: Boolean(bullet[1]), items: [text.slice(bullet[0].length)] });
    else if (near && last?.type === "list" && continuesItem(x, above))
      last.items.push(joined(last.items.pop() ?? "", text));
    else if (near && last && "text" in last && !indented) last.text = joined(last.text, text);
    else blocks.push(level > 0 ? { type: "heading", level, text } : { type: "paragraph", text });
  }
  // An abstract or a lead is set large too.
  return blocks.map((block) =>
    block.type === "heading" && block.text.length > LONGEST_HEADING ? { type: "paragraph", text: block.text } : block,
  );
}

/** An item's next line hangs under its text, or, where only first lines are indented, goes on with its sentence. */
function continuesItem(x: number, above: Fragment): boolean {
  if (x < above.x - 1) return above.text.length > 25 && !/[.!?:]$/.test(above.text.trim());
  return x > above.x + 1 || !BULLET.test(above.text);
}
