// The one model of a table. Every reader hands over its cells as they are, and gets a plain grid back.

/** A cell that covers more than one place, by the place of its first. */
export interface Span {
  row: number;
  column: number;
  rows: number;
  columns: number;
}

export interface Table {
  /** All as wide. A cell's text stands in each row that it spans, and a heading's in each column too. */
  rows: string[][];
  /** Absent for one. */
  headerRows?: number;
  spans?: Span[];
}

export interface GivenCell {
  text: string;
  rowSpan?: number;
  columnSpan?: number;
  isHeader?: boolean;
}

const MOST_PLACES = 5_000_000;
const WIDEST_SPAN = 100;
const MOST_HEADER_ROWS = 4;
const OPENS_FIGURE = /^\(?(?:[A-Z]{0,3}\p{Sc}|\()\(?$/u;
const CLOSES_FIGURE = /^(?:\)|\)? ?%\)?|\)? ?(?:pts?|bps?))$/;
const FIGURE = /^[(\-−–+]?(?:[A-Z]{0,3}\p{Sc})? ?[(\-−–]?\.?\d[\d,.' ]*\)? ?%?\)?$/u;
const YEAR = /^(19|20)\d\d$/;

/** The places of a cell, with `end` and `lastRow` included. */
interface Placed extends GivenCell {
  row: number;
  lastRow: number;
  start: number;
  end: number;
}

export const headerRowsOf = ({ headerRows = 1 }: Table): number => headerRows;

/** Empty rows and spacing columns go, and currency signs and brackets join their figures. */
export const buildTable = (given: readonly (readonly GivenCell[])[]): Table => tableOf(place(given));

function tableOf(placed: readonly Placed[][]): Table {
  const cells = placed.map(joinSigns).filter((row) => row.length > 0);
  const rowNumbers = cells.map((row) => row[0]?.row ?? 0);
  const grid = gridOf(cells, rowNumbers);
  const groups = groupColumns(grid);
  const owners = grid.map((row) => groups.map((group) => group.map((column) => row[column]).find(Boolean)));
  const headerRows = countHeaderRows(owners);
  const rows = owners.map((row, index) =>
    row.map((cell, column) => (cell && (index < headerRows || row[column - 1] !== cell) ? cell.text : "")),
  );
  const spans = spansOf(owners);
  return { rows, ...(headerRows !== 1 && { headerRows }), ...(spans.length > 0 && { spans }) };
}

/** For formats that say where each cell is, from 0, and leave out the empty ones. */
export function tableOfPlaces(cells: readonly (GivenCell & { row: number; column: number })[]): Table {
  const height = cells.reduce((most, { row, rowSpan = 1 }) => Math.max(most, row + rowSpan), 0);
  const width = cells.reduce((most, { column, columnSpan = 1 }) => Math.max(most, column + columnSpan), 0);
  if (height * width > MOST_PLACES) throw tooManyCells();
  const rows = Array.from({ length: height }, (): Placed[] => []);
  for (const cell of cells.filter(({ text }) => text).toSorted((a, b) => a.column - b.column)) {
    const { row, column, rowSpan = 1, columnSpan = 1 } = cell;
    const twin = rows[row]?.at(-1);
    if (twin?.start === column) twin.text += twin.text === cell.text ? "" : ` ${cell.text}`;
    else rows[row]?.push({ ...cell, lastRow: row + rowSpan - 1, start: column, end: column + columnSpan - 1 });
  }
  return tableOf(rows);
}

const tooManyCells = (): Error => new Error(`It has a table of over ${MOST_PLACES} cells. Split it.`);

/** The cells that have text, by row. */
function place(given: readonly (readonly GivenCell[])[]): Placed[][] {
  /** For each column, the last row that a cell from above still covers. */
  const coveredUntil: number[] = [];
  let places = 0;
  return given.map((cells, row) => {
    let start = 0;
    const placed: Placed[] = [];
    for (const cell of cells) {
      while ((coveredUntil[start] ?? -1) >= row) start++;
      const end = start + Math.min(WIDEST_SPAN, cell.columnSpan ?? 1) - 1;
      const lastRow = Math.min(given.length, row + (cell.rowSpan ?? 1)) - 1;
      for (let column = start; column <= end; column++)
        coveredUntil[column] = Math.max(lastRow, coveredUntil[column] ?? -1);
      if (cell.text) placed.push({ ...cell, row, lastRow, start, end });
      start = end + 1;
    }
    places += coveredUntil.length;
    if (places > MOST_PLACES) throw tooManyCells();
    return placed;
  });
}

function joinSigns(row: readonly Placed[]): Placed[] {
  const joined: Placed[] = [];
  for (const cell of row) {
    const last = joined.at(-1);
    const followsSign = last && OPENS_FIGURE.test(last.text) && /^[(\-−–—.]*(\d|$)/.test(cell.text);
    const closes =
      last &&
      CLOSES_FIGURE.test(cell.text) &&
      (FIGURE.test(last.text) || /^[-—–]$/.test(last.text)) &&
      isClosedBy(last, cell);
    if (last && (followsSign || closes)) Object.assign(last, { text: last.text + cell.text, end: cell.end });
    else joined.push(cell);
  }
  return joined;
}

/** After a year, `%` is a heading of its own. */
const isClosedBy = (figure: Placed, sign: Placed): boolean =>
  sign.text.startsWith(")") ? figure.text.includes("(") : !YEAR.test(figure.text) && sign.start === figure.end + 1;

type Grid = (Placed | undefined)[][];

function gridOf(cells: readonly Placed[][], rowNumbers: readonly number[]): Grid {
  const grid: Grid = cells.map(() => []);
  cells.forEach((row, index) => {
    for (const cell of row) {
      for (let below = index; (rowNumbers[below] ?? Number.POSITIVE_INFINITY) <= cell.lastRow; below++) {
        const places = grid[below] as Grid[number];
        for (let column = cell.start; column <= cell.end; column++) places[column] ??= cell;
      }
    }
  });
  return grid;
}

/** Neighbouring columns are one if a cell lies across them, and no row has a cell in each. */
function groupColumns(grid: Grid): number[][] {
  const width = grid.reduce((most, row) => Math.max(most, row.length), 0);
  const groups: number[][] = [];
  let owners: Grid[number] = [];
  for (let column = 0; column < width; column++) {
    const own = grid.map((row) => row[column]);
    if (!own.some(Boolean)) continue;
    const isLinked = own.some((cell, row) => cell && cell === owners[row]);
    const clashes = own.some((cell, row) => cell && owners[row] && cell !== owners[row]);
    if (isLinked && !clashes) {
      groups.at(-1)?.push(column);
      owners = owners.map((cell, row) => cell ?? own[row]);
    } else {
      groups.push([column]);
      owners = own;
    }
  }
  return groups;
}

/** As the file marks them, or else the rows above the first figures. */
function countHeaderRows(rows: Grid): number {
  const marked = rows.findIndex((row) => row.some((cell) => cell && !cell.isHeader));
  if (marked > 0) return marked;
  const isFigure = (cell: Placed | undefined): boolean =>
    Boolean(cell && FIGURE.test(cell.text) && !YEAR.test(cell.text));
  const namesColumns = (row: Grid[number] = []): boolean => row.some((cell) => cell && cell !== row[0]);
  const isHeading = (row: Grid[number], index: number): boolean =>
    !row[0] ||
    row.some((cell) => cell && YEAR.test(cell.text)) ||
    rows[index - 1]?.some((cell, column, above) => cell && cell === above[column - 1]) === true;
  const firstFigures = rows.findIndex((row) => row.slice(1).some(isFigure));
  let count = 1;
  for (let index = 1; index < Math.min(firstFigures, MOST_HEADER_ROWS); index++) {
    const row = rows[index] as Grid[number];
    if (!namesColumns(row) || !isHeading(row, index)) break;
    count = index + 1;
  }
  return count;
}

function spansOf(rows: Grid): Span[] {
  const spans = new Map<Placed, Span>();
  rows.forEach((cells, row) => {
    cells.forEach((cell, column) => {
      if (!cell) return;
      const span = spans.get(cell) ?? { row, column, rows: 1, columns: 1 };
      spans.set(cell, { ...span, rows: row - span.row + 1, columns: Math.max(span.columns, column - span.column + 1) });
    });
  });
  return [...spans.values()].filter((span) => span.rows * span.columns > 1);
}

/** The cells as a file would give them, which `buildTable` turns into the same table. */
export function cellsOf(table: Table): GivenCell[][] {
  const spanAt = new Map<string, Span>();
  for (const span of table.spans ?? []) {
    for (let row = 0; row < span.rows; row++)
      for (let column = 0; column < span.columns; column++)
        spanAt.set(`${span.row + row} ${span.column + column}`, span);
  }
  return table.rows.map((texts, row) =>
    texts.flatMap((text, column) => {
      const span = spanAt.get(`${row} ${column}`);
      if (span && (span.row !== row || span.column !== column)) return [];
      return { text, rowSpan: span?.rows ?? 1, columnSpan: span?.columns ?? 1, isHeader: row < headerRowsOf(table) };
    }),
  );
}
