// Finds the tables whose cells have lines around them.
import { groupBy } from "../../basics/lists.js";
import { buildTable, type GivenCell, type Table } from "../table.js";
import { type Fragment, isFigure, median, middle, type Rule, type Rules, right } from "./page.js";
import { joined, type Line, linesOf, textIn } from "./page-lines.js";

/** How far apart two lines may be and still meet, or be one. */
const NEAR = 3;
const MOST_SQUARES = 10_000;
/** A chart's grid is mostly empty. */
const LEAST_FILLED = 0.3;

/** The rows from `top` up to `bottom`, and the columns from `start` up to `end`. */
interface Cell {
  top: number;
  bottom: number;
  start: number;
  end: number;
  lines: Line[];
}

/** The page's fragments, with those of each ruled table replaced by one that holds the table. */
export function withRuledTables(fragments: readonly Fragment[], rules: Rules): Fragment[] {
  let left = [...fragments];
  for (const found of framesOf(rules)) {
    const frame = withOpenBody(found, rules.across, left);
    const xs = edgesOf(frame.down, frame.across);
    const ys = edgesOf(frame.across, frame.down);
    const isInside = (piece: Fragment): boolean =>
      !piece.table && placeOf(middle(piece), xs) >= 0 && placeOf(centreOf(piece), ys) >= 0;
    const inside = left.filter(isInside);
    if (xs.length < 3 || ys.length < 3 || xs.length * ys.length > MOST_SQUARES || inside.length < 4) continue;
    const table = tableOf(cellsOf(frame, xs, ys, inside), ys.length - 1);
    if (!table) continue;
    const [x = 0, y = 0, size] = [xs[0], ys[0], median(inside.map((piece) => piece.size))];
    left = [
      ...left.filter((piece) => !isInside(piece)),
      { text: "", x, y: y + size, width: (xs.at(-1) ?? x) - x, size, table },
    ];
  }
  return left;
}

const centreOf = ({ y, size, sideways }: Fragment): number => (sideways ? y : y - 0.3 * size);
const covers = ({ from, to }: Rule, at: number, slack = NEAR): boolean => at >= from - slack && at <= to + slack;

/** Between which two edges it lies, or -1. */
const placeOf = (at: number, edges: readonly number[]): number =>
  Math.max(
    0,
    edges.findIndex((edge) => edge > at),
  ) - 1;

/** Each set of lines that touch one another. */
function framesOf({ across, down }: Rules): Rules[] {
  const frames: Rules[] = [];
  const free = { across: new Set(across), down: new Set(down) };
  const takeMeeting = (rule: Rule, others: Set<Rule>): Rule[] =>
    [...others].filter((other) => covers(rule, other.at) && covers(other, rule.at) && others.delete(other));
  for (const first of free.down) {
    const frame: Rules = { across: [], down: [] };
    free.down.delete(first);
    for (let added = [first]; added.length > 0; ) {
      const crossing = added.flatMap((rule) => takeMeeting(rule, free.across));
      frame.down.push(...added);
      frame.across.push(...crossing);
      added = crossing.flatMap((rule) => takeMeeting(rule, free.down));
    }
    if (frame.across.length > 0) frames.push(frame);
  }
  return frames;
}

/** Some tables box only their headings. The rows below lie between lines of the same length. */
function withOpenBody(frame: Rules, across: readonly Rule[], pieces: readonly Fragment[]): Rules {
  let last = frame.across.reduce((lowest, rule) => (rule.at > lowest.at ? rule : lowest));
  const added: Rule[] = [];
  for (const rule of across.filter(
    ({ at, from, to }) => at > last.at + NEAR && Math.abs(from - last.from) + Math.abs(to - last.to) < NEAR,
  )) {
    const lines = linesOf(
      pieces.filter((piece) => piece.y > last.at && piece.y < rule.at && covers(rule, middle(piece))),
    );
    const [first] = lines;
    if (
      !first ||
      first.length < 3 ||
      first[0].y - last.at > 2 * first[0].size ||
      !first.some(({ text }) => isFigure(text))
    )
      break;
    if (lines.filter((line) => line.length > 2).length < 0.7 * lines.length) break;
    added.push(rule);
    last = rule;
  }
  return { ...frame, across: [...frame.across, ...added] };
}

/** Where these lines stand, and where the crossing ones end, since a table need not have a border. */
function edgesOf(rules: readonly Rule[], crossing: readonly Rule[]): number[] {
  const ends = [Math.min(...crossing.map(({ from }) => from)), Math.max(...crossing.map(({ to }) => to))];
  const edges: number[] = [];
  for (const at of [...rules.map((rule) => rule.at), ...ends].sort((a, b) => a - b))
    if (at - (edges.at(-1) ?? Number.NEGATIVE_INFINITY) > NEAR) edges.push(at);
  return edges;
}

function cellsOf(frame: Rules, xs: readonly number[], ys: readonly number[], pieces: readonly Fragment[]): Cell[] {
  const isDrawn = (rules: readonly Rule[], at = 0, from = 0, to = 0): boolean =>
    rules.some((rule) => rule.at >= at && rule.at <= at + NEAR && covers(rule, (from + to) / 2, 0));
  const owners: Cell[][] = ys.slice(1).map(() => []);
  const cells: Cell[] = [];
  const byRow = groupBy(pieces, (piece) => placeOf(centreOf(piece), ys));
  for (const [top, row] of owners.entries()) {
    const runs = linesOf(byRow.get(top) ?? []).flat();
    // A row of figures keeps to the columns also where it has no lines.
    const isOpen =
      !xs.slice(1, -1).some((x) => isDrawn(frame.down, x, ys[top], ys[top + 1])) &&
      runs.filter(({ text }) => isFigure(text)).length > 1;
    const isEdge = (x = 0): boolean =>
      isOpen
        ? !runs.some((run) => run.x < x - NEAR && right(run) > x + NEAR)
        : isDrawn(frame.down, x, ys[top], ys[top + 1]);
    for (let start = 0; start < xs.length - 1; start++) {
      if (row[start]) continue;
      let [end, bottom] = [start + 1, top + 1];
      while (end < xs.length - 1 && !row[end] && !isEdge(xs[end])) end++;
      const isClosed = (): boolean =>
        xs.slice(start, end).some((x, at) => isDrawn(frame.across, ys[bottom], x, xs[start + at + 1]));
      while (bottom < owners.length && !isClosed()) bottom++;
      const cell = { top, bottom, start, end, lines: [] };
      cells.push(cell);
      for (const covered of owners.slice(top, bottom))
        for (let column = start; column < end; column++) covered[column] = cell;
    }
  }
  const ownerOf = (piece: Fragment): Cell | undefined =>
    owners[placeOf(centreOf(piece), ys)]?.[placeOf(middle(piece), xs)];
  const parts = pieces.flatMap((piece) => cutAt(piece, frame.down));
  for (const [cell, own] of groupBy(parts, (part) => ownerOf(part) ?? ownerOf({ ...part, x: xs[0] ?? 0, width: 1 }))) {
    const upwards = own.filter(({ sideways }) => sideways).sort((a, b) => a.x - b.x || b.y - a.y);
    if (cell)
      cell.lines = [...linesOf(own.filter(({ sideways }) => !sideways)), ...upwards.map((piece): Line => [piece])];
  }
  return cells.flatMap((cell) => labelsIn(cell, ys));
}

/** A first column often has no lines between its rows, although the figures beside it do. */
function labelsIn(cell: Cell, ys: readonly number[]): Cell[] {
  const rowOf = ([first]: Line): number => placeOf(centreOf(first), ys);
  const rows = new Set(cell.lines.filter((line) => /^[\p{Lu}\d]/u.test(textIn(line))).map(rowOf));
  const height = cell.bottom - cell.top;
  if (height < 3 || rows.size < 0.8 * height) return [cell];
  return Array.from({ length: height }, (_, index) => {
    const top = cell.top + index;
    return { ...cell, top, bottom: top + 1, lines: cell.lines.filter((line) => rowOf(line) === top) };
  });
}

/** PDF.js joins the texts of two cells that stand close. Letters are taken to be equally wide. */
function cutAt(piece: Fragment, down: readonly Rule[]): Fragment[] {
  const rule = down.find((one) => one.at > piece.x + 2 && one.at < right(piece) - 2 && covers(one, centreOf(piece), 0));
  if (!rule || piece.sideways) return [piece];
  const place = (piece.text.length * (rule.at - piece.x)) / piece.width;
  const [space] = [...piece.text.matchAll(/ /g)]
    .map(({ index }) => index)
    .sort((a, b) => Math.abs(a - place) - Math.abs(b - place));
  if (space === undefined || Math.abs(space - place) > 3) return [piece];
  return [
    { ...piece, text: piece.text.slice(0, space), width: rule.at - piece.x - 1 },
    { ...piece, text: piece.text.slice(space + 1), x: rule.at + 1, width: right(piece) - rule.at - 1 },
  ].flatMap((part) => cutAt(part, down));
}

function tableOf(cells: readonly Cell[], rowCount: number): Table | undefined {
  const filled = cells.filter(({ lines }) => lines.length > 0);
  const fullRows = [...groupBy(filled, ({ top }) => top).values()].filter((row) => row.length > 1);
  const lines = filled.flatMap((cell) => cell.lines);
  // Several figures to a cell's line mean that most columns have no rule, and are better told by their spaces.
  const crowded = lines.filter((line) => line.length > 1 && line.slice(1).some(({ text }) => isFigure(text)));
  if (fullRows.length < 2 || filled.length < LEAST_FILLED * cells.length || crowded.length > 0.25 * lines.length)
    return undefined;

  const rows = Array.from({ length: rowCount }, (_, top) => cells.filter((cell) => cell.top === top));
  const baselines = rows.map(unruledRowsIn);
  const heightOf = ({ top, bottom }: Cell): number =>
    baselines.slice(top, bottom).reduce((total, own) => total + Math.max(1, own.length), 0);
  const given = (cell: Cell, own: readonly Line[], rowSpan: number): GivenCell => ({
    text: own.map(textIn).reduce(joined, ""),
    rowSpan,
    columnSpan: cell.end - cell.start,
  });
  const table = buildTable(
    rows.flatMap((row, top) => {
      const own = baselines[top] ?? [];
      if (own.length === 0) return [row.map((cell) => given(cell, cell.lines, heightOf(cell)))];
      return own.map((_, part) =>
        row.flatMap((cell) => {
          if (cell.bottom > top + 1) return part === 0 ? given(cell, cell.lines, heightOf(cell)) : [];
          const partOf = ([{ y, size }]: Line): number =>
            Math.max(
              0,
              own.findLastIndex((at) => at < y + size / 2),
            );
          return given(
            cell,
            cell.lines.filter((line) => partOf(line) === part),
            1,
          );
        }),
      );
    }),
  );
  return (table.rows[0]?.length ?? 0) > 1 ? table : undefined;
}

/** Where rows start that share a box, which shows in a cell with a figure on each of several lines. */
function unruledRowsIn(row: readonly Cell[]): number[] {
  const single = row.filter(({ top, bottom }) => bottom === top + 1);
  const tall = single.filter(({ lines }) => lines.length > 1);
  const figures = tall.filter(
    ({ lines }) => lines.filter((line) => isFigure(textIn(line))).length > Math.max(1, 0.6 * lines.length),
  );
  if (figures.length === 0 || tall.length < 2) return [];
  const lines = linesOf(figures.flatMap((cell) => cell.lines.flat()));
  // A label with no figures beside it is a row of its own, unless it only goes on with the one above.
  const labels = single[0]?.lines.filter((line) => /^\p{Lu}/u.test(textIn(line))) ?? [];
  return linesOf([...lines, ...labels].map(([first]) => first)).map(([{ y }]) => y);
}
