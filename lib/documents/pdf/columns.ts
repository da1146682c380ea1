// Puts a page's lines in reading order, column by column.
import { groupBy } from "../../basics/lists.js";
import { type Fragment, median, right } from "./page.js";
import { type Line, linesOf, piecesOf } from "./page-lines.js";

const MOST_COLUMNS = 4;
const FEWEST_LINES = 4;
const DEEPEST = 8;

/** The lines from `start` up to `end`, none of which crosses `x`. */
interface Zone {
  x: number;
  start: number;
  end: number;
  score: number;
}

/** Splits at the best gutter that has running text on both sides. What is above and below it can have other gutters. */
export function columnsOf(lines: readonly Line[], depth = 0): Line[][] {
  const starts = [...groupBy(proseIn(lines), ({ x }) => Math.round(x / 4)).values()]
    .filter((alike) => alike.length > 1)
    .map((alike) => Math.min(...alike.map(({ x }) => x)) - 2);
  const [zone] = starts.flatMap((x) => zonesAt(lines, x)).sort((a, b) => b.score - a.score || a.x - b.x);
  if (!zone || depth > DEEPEST) return lines.length > 0 ? [[...lines]] : [];
  // Two columns' baselines need not agree, so each side's lines are found afresh.
  const runs = lines.slice(zone.start, zone.end).flat();
  const side = (isLeft: boolean): Line[] => linesOf(runs.filter(({ x }) => x < zone.x === isLeft).flatMap(piecesOf));
  const parts = [lines.slice(0, zone.start), side(true), side(false), lines.slice(zone.end)];
  return parts.flatMap((part) => columnsOf(part, depth + 1));
}

/** A line of many runs is a table's row, however wordy its cells. */
function proseIn(lines: readonly Line[]): Fragment[] {
  const isWordy = ({ text }: Fragment): boolean =>
    (text.match(/\p{L}{2,}/gu)?.length ?? 0) >= 4 || /\p{sc=Han}{8}/u.test(text);
  return lines.filter((line) => line.length <= MOST_COLUMNS).flatMap((line) => line.filter(isWordy));
}

function zonesAt(lines: readonly Line[], x: number): Zone[] {
  const crossing = lines.flatMap((line, index) => (line.some((run) => run.x < x && right(run) > x + 2) ? index : []));
  const edges = [-1, ...crossing, lines.length];
  return edges.slice(1).flatMap((end, index) => {
    const start = (edges[index] ?? -1) + 1;
    const score = scoreOf(lines.slice(start, end), x);
    return score >= FEWEST_LINES ? { x, start, end, score } : [];
  });
}

/** How many lines of running text stand on both sides, or beside a margin's notes in smaller type. */
function scoreOf(lines: readonly Line[], x: number): number {
  const prose = proseIn(lines);
  const after = prose.filter((run) => run.x >= x && run.x < x + 30);
  const before = prose.filter((run) => run.x < x);
  const flowing = after.filter(({ text }) => /^\p{Ll}/u.test(text));
  const size = median(flowing.map((run) => run.size));
  const notes = lines.flat().filter((run) => run.x < x && run.size < size - 0.4 && /\p{L}{2}/u.test(run.text));
  return Math.max(Math.min(before.length, after.length), Math.min(notes.length, flowing.length, FEWEST_LINES));
}
