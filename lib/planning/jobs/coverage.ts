// Reads the ledger: what is covered, what is missing, and which gaps are still open.

import { groupBy } from "../../basics/lists.js";
import type { Baseline, Cell, GapReason } from "../task.js";
import { DAY, intersect, merge, overlaps, span, startOfDay, subtract, type Window, wholeDays } from "../windows.js";

export interface Gap extends Cell {
  reason: GapReason;
  message: string;
  expected: number;
}

/** What one job brought into the lake. */
export interface Entry {
  job: string;
  runId: string;
  /** When the job was made. Format 1 lacks it. */
  createdAt?: number | undefined;
  recordedAt: number;
  /** The nominal time of the night that made the job, in seconds. */
  nightAt?: number | undefined;
  /** When the service first answered the job, by its own clock and in seconds. */
  serviceAt?: number | undefined;
  text: string | null;
  /** Entries with the same key were fetched the same way. */
  methodKey: string;
  percentage: number;
  /** The share of its chunks that any other method can rely on: 0 where budgets were overwritten. */
  share: number;
  cells: Cell[];
  /** Fetched before its day was over, so not done. */
  provisional: boolean;
  gaps: Gap[];
  /** What is not whole because it left some of its chunks to a basket that is among the gaps. */
  hidden?: (Cell & { isLasting: boolean })[] | undefined;
  /** Format 1 said only whether anything can be hidden. If so, a gap counts for every company. */
  gapsReopenAll: boolean;
  /** Whether it left chunks to companies of other entries. */
  leansOnOthers?: boolean | undefined;
  refetch?: boolean | undefined;
  /** What the job found out about lists of documents. */
  honoursLists?: boolean | undefined;
  /** What a sample's probe found out about the chunks that companies share. See `overlapShownBy`. */
  overlap?: number | undefined;
  /** Time for which its rows were lost or dropped. The other fields leave it out already. */
  forgotten?: Window[] | undefined;
  /** What it had claimed of the time that was lost, and of the time that was dropped. */
  lost?: Cell[] | undefined;
  dropped?: Window[] | undefined;
  baselines: Baseline[];
  busiest: string[];
  warnings: string[];
}

/** A job's entry is written again each time that it goes on, so this is what puts entries in order. */
export const ageOf = ({ createdAt, recordedAt }: Entry): number => createdAt ?? recordedAt;

export const isLasting = ({ reason }: { reason: string }): boolean => reason === "over_cap" || reason === "cut";

/** The parts of `wanted` that no cell of `covered` holds, as few cells as neighbouring windows allow. */
export function missing(wanted: Cell, covered: readonly Cell[]): Cell[] {
  const { start, end } = wanted.window;
  const near = joinCells(covered.filter(({ window }) => overlaps(window, wanted.window)));
  const edges = [...new Set([start, ...near.flatMap(({ window }) => [window.start, window.end + 1])])]
    .filter((edge) => edge >= start && edge <= end)
    .sort((a, b) => a - b);
  // A year of nights repeats a few lists of companies, so each combination is worked out once.
  const lists = [...new Set(near.map(({ companies }) => companies))];
  const known = new Map<string, string[]>();

  const cells: Cell[] = [];
  edges.forEach((edge, index) => {
    const window = { start: edge, end: (edges[index + 1] ?? end + 1) - 1 };
    const holders = new Set(near.filter((cell) => overlaps(cell.window, window)).map((cell) => cell.companies));
    if (holders.has(wanted.companies)) return;
    const key = lists.map((list) => Number(holders.has(list))).join("");
    const companies = known.get(key) ?? without(wanted.companies, [...holders].flat());
    known.set(key, companies);
    if (companies.length === 0) return;
    const last = cells.at(-1);
    const continues = last?.window.end === edge - 1 && String(last.companies) === String(companies);
    if (continues) last.window.end = window.end;
    else cells.push({ companies, window });
  });
  return cells;
}

/** The same companies and time in fewer cells: a year of nights has one list of companies, and becomes one cell. */
export function joinCells(cells: readonly Cell[]): Cell[] {
  return [...groupBy(cells, ({ companies }) => companies)].flatMap(([companies, alike]) =>
    merge(alike.map(({ window }) => window)).map((window) => ({ companies, window })),
  );
}

/** The parts of `wanted` that `cells` hold. */
export function partsWithin(wanted: Cell, cells: readonly Cell[]): Cell[] {
  return cells.length === 0 ? [] : missing(wanted, missing(wanted, cells));
}

export function without(companies: readonly string[], others: readonly string[]): string[] {
  const drop = new Set(others);
  return companies.filter((id) => !drop.has(id));
}

/** The entry's cells, less the whole days of its gaps. Lasting gaps are passed over on request. */
export function coveredBy(entry: Entry, { butForLasting = false } = {}): Cell[] {
  const gaps = entry.gaps.filter((gap) => !(butForLasting && isLasting(gap)));
  const hidden = (entry.hidden ?? []).filter((cell) => !(butForLasting && cell.isLasting));
  if (gaps.length + hidden.length === 0) return entry.cells;
  const holes = [...gaps, ...hidden].map(({ companies, window }) => ({ companies, window: wholeDays(window) }));
  if (!entry.gapsReopenAll) return entry.cells.flatMap((cell) => missing(cell, holes));
  const days = holes.map(({ window }) => window);
  return entry.cells.flatMap((cell) => subtract(cell.window, days).map((window) => ({ ...cell, window })));
}

/** The entry as if it had never fetched the time whose rows were lost, or dropped on purpose. */
export function forgetting(entry: Entry, lost: Window[], dropped: Window[] = []): Entry {
  const forgotten = [...lost, ...dropped];
  const { cells, gaps, hidden, baselines } = entry;
  const touches = ({ window }: Cell): boolean => forgotten.some((other) => overlaps(other, window));
  if (forgotten.length === 0 || ![...cells, ...gaps, ...baselines].some(touches)) return entry;
  const cut = <T extends Cell>(some: readonly T[], holes = forgotten): T[] =>
    some.flatMap((cell) => subtract(cell.window, holes).map((window) => ({ ...cell, window })));
  const inside = (some: readonly Cell[], windows: readonly Window[]): Cell[] =>
    some.flatMap(({ companies, window }) =>
      windows.flatMap((other) => intersect(window, other) ?? []).map((window) => ({ companies, window })),
    );
  return {
    ...entry,
    forgotten,
    lost: cut(inside(cells, lost), dropped),
    dropped: inside(cells, dropped).map(({ window }) => window),
    cells: cut(cells),
    gaps: cut(gaps),
    hidden: hidden && cut(hidden),
    baselines: cut(baselines),
  };
}

export interface Question {
  methodKey: string;
  percentage: number;
}

/** What of an entry need not be fetched again for a question. */
export function coverageFor(question: Question, entry: Entry): Cell[] {
  const sameWay = entry.methodKey === question.methodKey && entry.percentage >= question.percentage;
  // The same method would only pay to meet its lasting gaps again.
  if (sameWay) return coveredBy(entry, { butForLasting: true });
  return entry.share > 0 && entry.share >= question.percentage ? coveredBy(entry) : [];
}

/** What the ledger holds for good, for a text, at `share` or more. */
export function settled(entries: readonly Entry[], text: string | null, share: number): Cell[] {
  return entries
    .filter((entry) => entry.text === text && !entry.provisional && entry.share >= share)
    .flatMap((entry) => coveredBy(entry));
}

/** What other jobs have brought in since a job was made, as fully as it would have. */
export function filledSince(
  job: Pick<Entry, "job" | "text" | "percentage">,
  since: number,
  entries: readonly Entry[],
): Cell[] {
  const later = entries.filter((entry) => entry.job !== job.job && entry.recordedAt > since);
  return settled(later, job.text, job.percentage);
}

/** The time for which a refetch has fetched all that earlier jobs had, for all their companies and as fully. */
export function renewedBy(refetch: Entry, ledger: readonly Entry[]): Window[] {
  const own = coveredBy(refetch);
  const beyond = ledger
    .filter(({ job, text }) => job !== refetch.job && text === refetch.text)
    .flatMap(({ cells, percentage }) =>
      cells.flatMap((cell) => (percentage > refetch.percentage ? cell : missing(cell, own))),
    )
    .map(({ window }) => window);
  return merge(own.map(({ window }) => window)).flatMap((window) => subtract(window, beyond));
}

/** What is left of the entry's gaps after other jobs have filled some. */
export function openGaps(entry: Entry, entries: readonly Entry[]): Gap[] {
  if (entry.gaps.length === 0) return [];
  const reach = span(entry.gaps.map(({ window }) => window));
  const near = entries.filter(({ cells }) => cells.some(({ window }) => overlaps(window, reach)));
  const filled = filledSince(entry, ageOf(entry), near);
  return entry.gaps.flatMap((gap) => missing(gap, filled).map((cell) => ({ ...gap, ...cell })));
}

/** Joins gaps of the same companies and cause whose windows touch. */
export function joinGaps(gaps: readonly Gap[]): Gap[] {
  const groups = groupBy(gaps, ({ reason, message, companies }) => `${reason}${message}${companies}`);
  return [...groups.values()].flatMap((group) =>
    merge(group.map(({ window }) => window)).map((window: Window) => {
      const parts = group.filter((gap) => overlaps(gap.window, window));
      return { ...group[0], window, expected: Math.round(parts.reduce((total, gap) => total + gap.expected, 0)) };
    }),
  );
}

/** The whole days that some scopes cover between them, as cells of companies with the same days. */
export function cellsOf(scopes: readonly Cell[]): Cell[] {
  const pairs = scopes.flatMap(({ companies, window }) => companies.map((id) => ({ id, window })));
  const stretches = [...groupBy(pairs, ({ id }) => id)].flatMap(([id, own]) =>
    merge(own.map(({ window }) => window)).flatMap(({ start, end }) => {
      const window = { start: startOfDay(start + DAY - 1), end: startOfDay(end + 1) - 1 };
      return window.start <= window.end ? [{ id, window }] : [];
    }),
  );
  return [...groupBy(stretches, ({ window }) => `${window.start} ${window.end}`).values()].map((alike) => ({
    companies: alike.map(({ id }) => id),
    window: alike[0].window,
  }));
}
