// The tables in a parser's Markdown, exactly as it wrote them. Our own table model would tidy its faults away.
import { DomUtils, parseDocument } from "htmlparser2";

export type Side = "up" | "down" | "left" | "right";

export interface Cell {
  text: string;
  isHeading: boolean;
  row: number;
  column: number;
  rows: number;
  columns: number;
}

const WIDEST_SPAN = 200;
const STEPS = { up: [-1, 0], down: [1, 0], left: [0, -1], right: [0, 1] } as const;

export class Grid {
  readonly cells: Cell[] = [];
  readonly #places: (Cell | undefined)[][] = [];
  #width = 0;

  /** At the row's first free place. */
  add(text: string, isHeading: boolean, row: number, rows = 1, columns = 1): void {
    const last = this.cells.at(-1);
    let column = last?.row === row ? last.column : 0;
    while (this.#places[row]?.[column]) column++;
    const cell = { text: text.trim(), isHeading, row, column, rows, columns };
    this.cells.push(cell);
    this.#width = Math.max(this.#width, column + columns);
    for (const [down, across] of mostIdsOf(cell)) {
      this.#places[down] ??= [];
      this.#places[down][across] = cell;
    }
  }

  /** The nearest cells on that side. One that spans can have several. */
  beside(cell: Cell, side: Side): Cell[] {
    const found = new Set<Cell>();
    const [down, across] = STEPS[side];
    for (let [row, column] of mostIdsOf(cell)) {
      let other = cell;
      while (other === cell && row >= 0 && column >= 0 && row < this.#places.length && column < this.#width) {
        row += down;
        column += across;
        other = this.#places[row]?.[column] ?? cell;
      }
      if (other !== cell) found.add(other);
    }
    return [...found];
  }

  /** Those marked as headings anywhere on that side, or else the last cells there. */
  headingsOf(cell: Cell, side: Side): Cell[] {
    const reached = new Set(this.beside(cell, side));
    for (const one of reached) for (const next of this.beside(one, side)) reached.add(next);
    const marked = [...reached].filter(({ isHeading }) => isHeading);
    return marked.length > 0 ? marked : [...reached].filter((one) => this.beside(one, side).length === 0);
  }
}

function* mostIdsOf({ row, column, rows, columns }: Cell): Generator<[number, number]> {
  for (let down = row; down < row + rows; down++)
    for (let across = column; across < column + columns; across++) yield [down, across];
}

export const gridsIn = (markdown: string): Grid[] => [...pipeTablesIn(markdown), ...htmlTablesIn(markdown)];

function pipeTablesIn(markdown: string): Grid[] {
  const runs: string[][] = [[]];
  for (const line of markdown.split("\n")) {
    if (line.includes("|")) runs.at(-1)?.push(line.trim());
    else if (runs.at(-1)?.length) runs.push([]);
  }
  return runs
    .filter((lines) => lines.length > 1)
    .map((lines) => {
      const grid = new Grid();
      for (const [row, line] of lines.filter((one) => /[^-:| ]/.test(one)).entries()) {
        const texts = line.replace(/^\||\|$/g, "").split("|");
        for (const [column, text] of texts.entries()) grid.add(text, row === 0 || column === 0, row);
      }
      return grid;
    });
}

function htmlTablesIn(markdown: string): Grid[] {
  const spanOf = (given = ""): number => Math.min(WIDEST_SPAN, Math.max(1, Number.parseInt(given, 10) || 1));
  // Each table is parsed from its own start, since a `<` in the prose before it could hide it.
  const sources = markdown.split(/(?=<table\b)/i).slice(Number(!/^<table\b/i.test(markdown)));
  const tables = DomUtils.getElementsByTagName(
    "table",
    parseDocument(
      sources
        .map(untilLastEnd)
        .join("")
        .replace(/<br\s*\/?>/g, " "),
    ),
  );
  return tables.map((table) => {
    const grid = new Grid();
    for (const [row, element] of DomUtils.getElementsByTagName("tr", table).entries()) {
      const isInHead = element.parent !== null && "name" in element.parent && element.parent.name === "thead";
      for (const cell of element.children) {
        if (cell.type !== "tag" || !/^t[dh]$/.test(cell.name)) continue;
        const { rowspan, colspan } = cell.attribs;
        grid.add(DomUtils.textContent(cell), isInHead || cell.name === "th", row, spanOf(rowspan), spanOf(colspan));
      }
    }
    return grid;
  });
}

function untilLastEnd(source: string): string {
  const end = [...source.matchAll(/<\/table>/gi)].at(-1);
  return end ? source.slice(0, end.index + end[0].length) : source;
}
