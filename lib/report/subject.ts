// What a report is about, and what of it has not been fetched.

import { InputError } from "../basics/errors.js";
import { type Label, type Labelling, readLabelling } from "../lake/answers/saved-labels.js";
import { type Owed, owedBy } from "../lake/owed.js";
import { readLedger } from "../lake/runs/ledger.js";
import { runsOf } from "../lake/runs/runs.js";
import type { Screen, ScreenFolder } from "../lake/screens.js";
import { partNames } from "../lake/tables/parts.js";
import { type Entry, missing, settled } from "../planning/jobs/coverage.js";
import type { Cell } from "../planning/task.js";
import {
  dateOf,
  intersect,
  merge,
  overlaps,
  span,
  subtract,
  type Window,
  wholeDays,
  windowOf,
} from "../planning/windows.js";

/** A column of the heat map: a label, or else a search text. */
export interface Subtheme extends Label {
  /** What the `labels` table or `query_text` holds for it. */
  key: string;
  /** Whole days of companies that it lacks. */
  holes: Cell[];
}

export interface Subject {
  screen: ScreenFolder;
  saved: Screen;
  labelling: Labelling | undefined;
  by: "label" | "text";
  subthemes: Subtheme[];
  companies: string[];
  window: Window;
  /** The lowest share of chunks that any covered part was fetched at. 0 is a sample of unknown size. */
  share: number;
  /** Days of the period that were dropped on purpose, and those that may still lack late documents. */
  dropped: Window[];
  unchecked: Window[];
}

export interface SubjectOptions {
  startDate?: string | undefined;
  endDate?: string | undefined;
  by?: "label" | "text" | undefined;
  /** Only what this one of the screen's texts found. */
  text?: string | undefined;
  company?: string | undefined;
}

export async function subjectOf(screen: ScreenFolder, options: SubjectOptions): Promise<Subject> {
  const saved = await screen.require();
  const ledger = await readLedger(screen);
  const labelling = await readLabelling(screen);
  const hasLabels = labelling !== undefined && (await partNames(screen, "labels")).length > 0;
  if (options.by === "label" && !hasLabels)
    throw new InputError(
      `The screen "${screen.name}" has no labels yet. Run \`smart-batching label ${screen.name}\` first.`,
    );
  const by = options.by ?? (hasLabels ? "label" : "text");
  const companies = options.company ? [options.company] : await screen.universe();
  const owed = await owedBy(screen, { ledger });
  const window = await rangeOf(screen, ledger, owed, options);
  const inPeriod = (windows: Window[]): Window[] => merge(windows.flatMap((other) => intersect(other, window) ?? []));

  // Rows of a text that the screen no longer searches for are still there, and get their own column.
  const asked = by === "label" ? saved.texts : [...new Set([...saved.texts, ...ledger.map(({ text }) => text)])];
  const texts = options.text ? [options.text] : asked;
  const holesOf = (text: string | null, share = 0): Cell[] =>
    missing({ companies, window }, settled(ledger, text, share));
  const inDays = (holes: Cell[]): Cell[] => holes.map((hole) => ({ ...hole, window: wholeDays(hole.window) }));
  const labelHoles = by === "label" ? inDays(texts.flatMap((text) => holesOf(text))) : [];
  const subthemes: Subtheme[] =
    by === "label"
      ? (labelling?.labels ?? []).map((label) => ({ ...label, key: label.name, holes: labelHoles }))
      : texts.map((text) => ({
          name: text ?? "All chunks",
          description: "",
          key: text ?? "",
          holes: inDays(holesOf(text)),
        }));

  const shares = [...new Set(ledger.map(({ share }) => share))].sort((a, b) => b - a);
  const sizeOf = (holes: Cell[]): number =>
    holes.reduce((total, hole) => total + hole.companies.length * (hole.window.end - hole.window.start + 1), 0);
  const isAllAt = (share: number): boolean =>
    texts.every((text) => sizeOf(holesOf(text, share)) === sizeOf(holesOf(text)));
  return {
    screen,
    saved,
    labelling,
    by,
    subthemes,
    companies,
    window,
    share: shares.find(isAllAt) ?? 1,
    dropped: inPeriod(owed.dropped),
    unchecked: inPeriod(owed.lookbacks.map((one) => one.window)),
  };
}

/** All that was ever asked for, so that days which no run reached show as not covered. */
async function rangeOf(
  screen: ScreenFolder,
  ledger: Entry[],
  owed: Owed,
  { startDate, endDate }: SubjectOptions,
): Promise<Window> {
  const fetched = ledger.flatMap(({ cells }) => cells.map(({ window }) => window));
  if (fetched.length === 0) {
    const why = owed.dropped.length > 0 ? ", since its days were dropped" : "";
    throw new InputError(
      `The screen "${screen.name}" has no finished day to report on${why}. \`smart-batching status ${screen.name}\` shows what it has.`,
    );
  }
  const runs = (await runsOf(screen)).filter(({ kind }) => kind !== "plan" && kind !== "label");
  const all = span([...fetched, ...[...runs, ...owed.days].map(({ window }) => window)]);
  const [first, last] = [dateOf(all.start), dateOf(all.end)];
  const firstKept = subtract(all, owed.dropped)[0]?.start ?? all.start;
  const endsEarlier = endDate !== undefined && endDate < dateOf(firstKept);
  const window = windowOf(startDate ?? (endsEarlier ? first : dateOf(firstKept)), endDate ?? last);
  if (window.start > window.end || !overlaps(window, all))
    throw new InputError(`The screen "${screen.name}" runs from ${first} to ${last}. Give dates within that.`);
  return window;
}
