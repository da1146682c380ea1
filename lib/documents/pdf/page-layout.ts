// A PDF holds only pieces of text and their places. This finds its columns, lists and headings.

import { groupBy, sum } from "../../planning/lists.js";
import { type Block, tidy } from "../document.js";
import { buildTable } from "../table.js";
import { BULLET, type Fragment, type Line, linesOf, median, right, textIn } from "./page-lines.js";
import { cellsOf, tableAt } from "./page-tables.js";

export interface Page {
  number: number;
  height: number;
  fragments: Fragment[];
}

const MARGIN = 0.09;
const MOST_COLUMNS = 4;

export function blocksOfPages(pages: readonly Page[]): Block[] {
  const lined = pages.map((page) => ({ page, lines: linesOf(page.fragments.filter(({ sideways }) => !sideways)) }));
  const keyOf = (line: Line, { height }: Page): string | undefined =>
    Math.min(line[0].y, height - line[0].y) < MARGIN * height ? textIn(line).replace(/\d+/g, "#") : undefined;
  const repeats = groupBy(
    lined.flatMap(({ page, lines }) => [...new Set(lines.map((line) => keyOf(line, page)))]),
    (key) => key,
  );
  const runs = (key: string | undefined): boolean =>
    key !== undefined &&
    (/^(page )?[-– ]*#[-– ]*((of|\/) #)?$/i.test(key) ||
      (repeats.get(key)?.length ?? 0) >= Math.max(2, pages.length * 0.4));

  const bySize = groupBy(
    lined.flatMap(({ lines }) => lines.flat()),
    ({ size }) => Math.round(size),
  );
  const [bodySize = 10] =
    [...bySize].sort(([, a], [, b]) => sum(b, ({ text }) => text.length) - sum(a, ({ text }) => text.length))[0] ?? [];
  const headingSizes = [...bySize.keys()].filter((size) => size > 1.14 * bodySize).sort((a, b) => b - a);

  return lined.flatMap(({ page, lines }) => {
    const furniture = lines
      .filter((line) => runs(keyOf(line, page)))
      .map((line): Block => ({ type: line[0].y < page.height / 2 ? "header" : "footer", text: textIn(line) }));
    const body = columnsOf(lines.filter((line) => !runs(keyOf(line, page)))).flatMap((column) =>
      blocksOf(column, headingSizes),
    );
    const sideways: Block = {
      type: "paragraph",
      text: tidy(page.fragments.flatMap((piece) => (piece.sideways ? piece.text : [])).join(" ")),
    };
    return [...body, sideways, ...furniture].map((block) => ({ ...block, page: page.number }));
  });
}

/** Splits lines at a gutter that has running text on both sides. Lines that cross it stay whole, in their place. */
function columnsOf(lines: Line[], depth = 0): Line[][] {
  // A line of many runs is a table's row, however wordy its cells.
  const prose = lines
    .filter((line) => line.length <= MOST_COLUMNS)
    .flat()
    .filter(({ text }) => text.trim().split(/\s+/).length >= 5);
  const starts = [...groupBy(prose, ({ x }) => Math.round(x / 4)).values()].map(
    (alike) => Math.min(...alike.map(({ x }) => x)) - 4,
  );
  const score = (x: number): number => {
    const sides = [prose.filter((run) => right(run) <= x), prose.filter((run) => run.x >= x)];
    const [top, bottom] = [
      Math.max(...sides.map((side) => side[0]?.y ?? 0)),
      Math.min(...sides.map((side) => side.at(-1)?.y ?? 0)),
    ];
    const beside = (run: Fragment): boolean => run.y >= top - 2 && run.y <= bottom + 2;
    const fewest = Math.min(...sides.map((side) => side.filter(beside).length));
    const crossing = prose.filter((run) => beside(run) && run.x < x && right(run) > x).length;
    return fewest >= 4 && fewest > crossing ? fewest - crossing : 0;
  };
  const [gutter] = starts
    .map((x) => ({ x, score: score(x) }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score || a.x - b.x);
  if (!gutter || depth > 2) return [lines];

  const zones: { crosses: boolean; lines: Line[] }[] = [];
  for (const line of lines) {
    const crosses = line.some((run) => run.x < gutter.x && right(run) > gutter.x + 4);
    if (zones.at(-1)?.crosses === crosses) zones.at(-1)?.lines.push(line);
    else zones.push({ crosses, lines: [line] });
  }
  return zones.flatMap(({ crosses, lines }) => {
    if (crosses) return [lines];
    // Two columns' baselines need not agree, so each side's lines are found afresh.
    const side = (left: boolean): Line[] => linesOf(lines.flat().filter(({ x }) => x < gutter.x === left));
    return [true, false].flatMap((left) => columnsOf(side(left), depth + 1));
  });
}

function blocksOf(lines: readonly Line[], headingSizes: readonly number[]): Block[] {
  const blocks: Block[] = [];
  const steps = lines.slice(1).map((line, index) => (line[0].y - (lines[index]?.[0].y ?? 0)) / line[0].size);
  const leading = Math.min(lines.length > 5 ? 2.1 : 1.3, Math.max(1.1, median(steps)));
  for (let index = 0; index < lines.length; ) {
    const rows = tableAt(lines, index);
    const [line, above] = [lines[index] as Line, lines[index - 1]?.[0]];
    const follows = index > 0 && blocks.at(-1)?.type !== "table";
    index += Math.max(1, rows.length);
    if (rows.length > 0) {
      blocks.push({ type: "table", ...buildTable(cellsOf(rows).map((texts) => texts.map((text) => ({ text })))) });
      continue;
    }
    const [{ x, y, size, scanned }] = line;
    const [text, last] = [textIn(line), blocks.at(-1)];
    const level = scanned || text.length > 200 ? 0 : Math.min(6, headingSizes.indexOf(Math.round(size)) + 1);
    const near =
      follows &&
      above &&
      y - above.y <= 1.25 * leading * Math.max(size, above.size) &&
      (scanned || Math.abs(size - above.size) < 1);
    const bullet = level === 0 ? BULLET.exec(text) : null;
    const indented = above && x - above.x > 0.8 * size && /[.!?:]["”]?$/.test(above.text.trim());
    if (bullet && last?.type === "list" && last.ordered === Boolean(bullet[1]))
      last.items.push(text.slice(bullet[0].length));
    else if (bullet && (bullet[1] ?? "1") === "1")
      blocks.push({ type: "list", ordered: Boolean(bullet[1]), items: [text.slice(bullet[0].length)] });
    else if (near && last?.type === "list" && continuesItem(x, above))
      last.items.push(joined(last.items.pop() ?? "", text));
    else if (near && last && "text" in last && !indented) last.text = joined(last.text, text);
    else blocks.push(level > 0 ? { type: "heading", level, text } : { type: "paragraph", text });
  }
  return blocks;
}

/** An item's next line hangs under its text, or, where only first lines are indented, goes on with its sentence. */
function continuesItem(x: number, above: Fragment): boolean {
  if (x < above.x - 1) return above.text.length > 25 && !/[.!?:]$/.test(above.text.trim());
  return x > above.x + 1 || !BULLET.test(above.text);
}

const joined = (first: string, second: string): string =>
  /\p{Ll}-$/u.test(first) && /^\p{Ll}/u.test(second) ? first.slice(0, -1) + second : `${first} ${second}`;
