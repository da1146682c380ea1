// Whether a fact holds for a page, and if not, why.
import { counted } from "../../basics/wording.js";
import type { Fact } from "./facts.js";
import { type Cell, type Grid, gridsIn } from "./grid.js";
import { closestMatch, isPartlyLike, type Letters, matchesWithin, normalised, ratio } from "./likeness.js";

/** What a parser made of a page. `tables` is Markdown or HTML. */
export interface PageOutput {
  text: string;
  tables: string;
}

type Of<Type> = Fact & { type: Type };

const LEAST_CELL_RATIO = 0.5;
const MOST_REPEATS = 30;
const LONGEST_REPEAT = 5;
const DISALLOWED = /[\u4e00-\u9fff\u3040-\u30ff\u{1f300}-\u{1f64f}\u{1f680}-\u{1f6ff}\u{1f1e0}-\u{1f1ff}]/u;
const SIDES = { up: "above", down: "below", left: "to its left", right: "to its right" } as const;

export const isJudged = ({ type }: Fact): boolean => !["math", "format", "footnote"].includes(type);

const lettersOf = (text: string): Letters => [...normalised(text)];

function quoted(text: string | Letters): string {
  const letters = [...text];
  return `"${letters.slice(0, 300).join("")}${letters.length > 300 ? "…" : ""}"`;
}

/** Nothing, if it holds. */
export function failureOf(fact: Fact, { text, tables }: PageOutput): string | undefined {
  if (fact.type === "present" || fact.type === "absent") return judgePresence(fact, text);
  if (fact.type === "order") return judgeOrder(fact, lettersOf(text));
  if (fact.type === "table") return judgeTable(fact, gridsIn(tables));
  return fact.type === "baseline" ? judgeBaseline(fact, text) : undefined;
}

function judgePresence(fact: Of<"present" | "absent">, output: string): string | undefined {
  const { first_n: first, last_n: last } = fact;
  const cased = (text: string): Letters => [...(fact.case_sensitive === false ? text.toLowerCase() : text)];
  const wanted = cased(normalised(fact.text));
  const whole = cased(normalised(output));
  const text = first || last ? [...whole.slice(0, first ?? 0), ...(last ? whole.slice(-last) : [])] : whole;
  const isThere = isPartlyLike(wanted, text, 1 - fact.max_diffs / (wanted.length || 1));
  if (isThere === (fact.type === "present")) return undefined;
  if (!isThere) return notFound(wanted, text, first || last ? " at the page's start or end" : "");
  const { start, end } = closestMatch(wanted, text);
  return `${quoted(wanted)} should be left out, and is in ${quoted(text.slice(Math.max(0, start - 30), end + 30))}.`;
}

function notFound(wanted: Letters, text: Letters, where = ""): string {
  const { start, end, edits } = closestMatch(wanted, text);
  const isNear = edits <= wanted.length / 2;
  const closest = isNear
    ? `The closest is ${quoted(text.slice(start, end))}, ${counted(edits, "edit")} away`
    : "Nothing is close";
  return `${quoted(wanted)} is missing${where}. ${closest}.`;
}

function judgeOrder({ before, after, max_diffs }: Of<"order">, text: Letters): string | undefined {
  const [earlier, later] = [lettersOf(before), lettersOf(after)];
  const first = matchesWithin(earlier, text, max_diffs)[0];
  const last = matchesWithin(later, text, max_diffs).at(-1);
  if (!first || !last) return notFound(first ? later : earlier, text);
  return first.start < last.start ? undefined : `${quoted(earlier)} should come before ${quoted(later)}, and does not.`;
}

function judgeTable(fact: Of<"table">, grids: readonly Grid[]): string | undefined {
  const isLike = (given: string, { text }: Cell): boolean => {
    const wanted = lettersOf(given);
    return ratio(wanted, lettersOf(text)) >= Math.max(LEAST_CELL_RATIO, 1 - fact.max_diffs / (wanted.length || 1));
  };
  const mismatchesOf = (grid: Grid, cell: Cell): string[] => {
    const demands = [
      ...Object.entries(SIDES).map(([name, place]) => {
        const side = name as keyof typeof SIDES;
        return { wanted: fact[side], place, found: () => grid.beside(cell, side) };
      }),
      { wanted: fact.top_heading, place: "as its column's heading", found: () => grid.headingsOf(cell, "up") },
      { wanted: fact.left_heading, place: "as its row's heading", found: () => grid.headingsOf(cell, "left") },
    ];
    return demands.flatMap(({ wanted, place, found }) => {
      if (!wanted || found().some((other) => isLike(wanted, other))) return [];
      const there = found().map(({ text }) => quoted(text));
      return `${quoted(wanted)} ${place}, and has ${there.slice(0, 3).join(", ") || "nothing"}`;
    });
  };
  const candidates = grids.flatMap((grid) =>
    grid.cells.filter((cell) => isLike(fact.cell, cell)).map((cell) => mismatchesOf(grid, cell)),
  );
  const [fewest] = candidates.sort((a, b) => a.length - b.length);
  if (grids.length === 0) return `There is no table, so the cell ${quoted(fact.cell)} is missing.`;
  if (!fewest) return `No table has the cell ${quoted(fact.cell)}.`;
  return fewest.length === 0 ? undefined : `The cell ${quoted(fact.cell)} should have ${fewest.join("; and ")}.`;
}

function judgeBaseline(fact: Of<"baseline">, text: string): string | undefined {
  const length = text.match(/[\p{L}\p{N}]/gu)?.length ?? 0;
  if (fact.max_length != null)
    return length <= fact.max_length ? undefined : `The page should be blank, and has ${length} letters and digits.`;
  if (length === 0) return "The page has no text.";
  const spaced = text.replace(/\s+/g, " ");
  for (let size = 1; size <= LONGEST_REPEAT; size++) {
    const ending = spaced.slice(-size);
    const most = fact.max_repeats ?? MOST_REPEATS;
    if (most < spaced.length && spaced.endsWith(ending.repeat(most + 1)))
      return `The text ends with ${quoted(ending)} over ${most} times.`;
  }
  const stray = fact.check_disallowed_characters === false ? null : DISALLOWED.exec(text);
  return stray ? `The text has ${quoted(stray[0])}, and no Chinese, Japanese or emoji is expected.` : undefined;
}
