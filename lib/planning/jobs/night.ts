import type { Cell } from "../task.js";
import { DAY, startOfDay, type Window } from "../windows.js";
import { coverageFor, type Entry, missing, type Question } from "./coverage.js";

export interface Fire extends Question {
  texts: readonly (string | null)[];
  companies: string[];
  /** The start of the first day that the schedule answers for. */
  since: number;
  lookbackDays: number;
  nominalTime: number;
}

/**
 * What a fire covers: from the first day that is not done to the last whole day before its nominal time. A fire that
 * runs late so covers what it would have covered on time. The lookback counts the days before that last day.
 */
export function nightOf(entries: readonly Entry[], fire: Fire): { window: Window; refresh?: Window } {
  const end = startOfDay(fire.nominalTime) - 1;
  const lastDay = startOfDay(end);
  const owed = { companies: fire.companies, window: { start: Math.min(fire.since, lastDay), end } };
  const starts = owedIn(entries, fire, owed).map(({ window }) => window.start);
  const lookback = lastDay - fire.lookbackDays * DAY;
  const window = { start: Math.min(Math.max(lookback, owed.window.start), ...starts), end };
  return { window, ...(fire.lookbackDays > 0 && { refresh: { start: lookback, end } }) };
}

export interface Owed extends Cell {
  text: string | null;
}

/** The parts of `wanted` that are not done, for each text. */
export function owedIn(entries: readonly Entry[], question: Question & Pick<Fire, "texts">, wanted: Cell): Owed[] {
  return question.texts.flatMap((text) => {
    const done = entries.filter((entry) => entry.text === text && !entry.provisional);
    const covered = done.flatMap((entry) => coverageFor(question, entry));
    return missing(wanted, covered).map((cell) => ({ ...cell, text }));
  });
}
