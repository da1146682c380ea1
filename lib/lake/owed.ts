// The one account of what a screen still lacks. Runs, nights, `plan`, `status`, reports, messages and the metric all
// ask it, so that they cannot disagree.
import { sum } from "../basics/lists.js";
import { counted } from "../basics/wording.js";
import type { Entry } from "../planning/jobs/coverage.js";
import { type Asked, type OwedSearches, owedSearches } from "../planning/jobs/owed.js";
import { methodKey } from "../planning/options.js";
import {
  DAY,
  dateOf,
  dayCount,
  merge,
  span,
  startOfDate,
  startOfDay,
  subtract,
  type Window,
} from "../planning/windows.js";
import { type UnlabelledDay, unlabelledDays } from "./answers/pairs.js";
import { readLabelling } from "./answers/saved-labels.js";
import { firstKeptDay, readDrops } from "./runs/dropped.js";
import { readLedger } from "./runs/ledger.js";
import type { OwedReport } from "./runs/report.js";
import { readSchedule, type ScreenFolder } from "./screens.js";
import type { Engine } from "./sql/engine.js";
import { withEngine } from "./tables/publish.js";

export interface Owed extends OwedSearches {
  asked: Asked;
  /** Where the screen's runs label: the days with pairs that have no label. */
  labels: UnlabelledDay[];
  /** Days that were removed on purpose, and so are not owed. */
  dropped: Window[];
}

export interface OwedOptions {
  /** A night gives its nominal time, in seconds, and the settings that it was fired with. */
  night?: { at: number; since?: string; lookbackDays?: number } | undefined;
  /** For a caller that has them already. */
  ledger?: readonly Entry[];
  engine?: Engine;
}

export async function owedBy(screen: ScreenFolder, options: OwedOptions = {}): Promise<Owed> {
  const { night, engine } = options;
  const ledger = options.ledger ?? (await readLedger(screen));
  const asked = await askedOf(screen, night);
  const now = night?.at ?? Date.now() / 1000;
  const lastNight = night?.at ?? lastNightIn(ledger) ?? now;
  return {
    asked,
    ...owedSearches(ledger, asked, { now, lastNight }),
    labels: await owedLabels(screen, engine),
    dropped: droppedIn(ledger),
  };
}

async function askedOf(screen: ScreenFolder, night: OwedOptions["night"]): Promise<Asked> {
  const { texts, percentage, method, universe } = await screen.require();
  const { since, lookbackDays = 0 } = { ...(await readSchedule(screen)), ...night };
  const kept = firstKeptDay(await readDrops(screen));
  const schedule = since === undefined ? undefined : { since: Math.max(startOfDate(since), kept), lookbackDays };
  return { texts, percentage, methodKey: methodKey(method), companies: await screen.list(universe), schedule };
}

function lastNightIn(ledger: readonly Entry[]): number | undefined {
  const times = ledger.flatMap(({ nightAt }) => nightAt ?? []);
  return times.length > 0 ? times.reduce((a, b) => Math.max(a, b)) : undefined;
}

async function owedLabels(screen: ScreenFolder, engine: Engine | undefined): Promise<UnlabelledDay[]> {
  const labelling = await readLabelling(screen);
  if (!labelling?.model || labelling.isPaused) return [];
  return engine ? unlabelledDays(engine, screen) : withEngine(screen, (own) => unlabelledDays(own, screen));
}

/** Less those that have been bought again since. */
export function droppedIn(ledger: readonly Entry[]): Window[] {
  const held = ledger.flatMap(({ cells }) => cells.map(({ window }) => window));
  return merge(ledger.flatMap(({ dropped = [] }) => dropped)).flatMap((window) => subtract(window, held));
}

const daysIn = (items: readonly { window: Window }[]): number =>
  sum(merge(items.map(({ window }) => window)), dayCount);

export function reportOfOwed({ days, lookbacks, labels, gaps }: Owed): OwedReport {
  const windows = [...days, ...lookbacks, ...gaps].map(({ window }) => window);
  const firstDays = [...(windows.length > 0 ? [dateOf(span(windows).start)] : []), ...labels.map(({ date }) => date)];
  return {
    days: daysIn(days),
    lookback_days: daysIn(lookbacks),
    labels: sum(labels, ({ pairs }) => pairs),
    gaps: gaps.length,
    first_date: firstDays.sort()[0] ?? null,
  };
}

/** Such as "3 days and 731 labels, from 2025-01-04 on". Nothing if the screen is whole. */
export function describeOwed({ days, lookback_days, labels, gaps, first_date }: OwedReport): string | undefined {
  const parts = [
    days > 0 && counted(days, "day"),
    lookback_days > 0 && `the late documents of ${counted(lookback_days, "day")}`,
    labels > 0 && counted(labels, "label"),
    // Any other gap is among the days.
    days + lookback_days === 0 && gaps > 0 && `the chunks of ${counted(gaps, "gap")}`,
  ].filter((part) => part !== false);
  return parts.length > 0 ? `${parts.join(" and ")}, from ${first_date} on` : undefined;
}

/**
 * The start of the last day up to which nothing is owed. What asking again would not mend is left out, since an alert
 * that can never clear would hide every later one.
 */
export function lastWholeDay({ days, lookbacks, labels }: Owed, now = Date.now() / 1000): number {
  const unlabelled = labels.filter(({ pairs, lasting }) => pairs > lasting).map(({ date }) => startOfDate(date));
  const starts = [...[...days, ...lookbacks].map(({ window }) => window.start), ...unlabelled];
  return starts.reduce((first, start) => Math.min(first, start), startOfDay(now)) - DAY;
}
