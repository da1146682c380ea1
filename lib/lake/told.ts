// What a screen's webhook has been told of its gaps, so that one which stays is not told every night, nor never again.
import { z } from "zod";
import { groupBy } from "../basics/lists.js";
import { DAY, merge, startOfDate, subtract, type Window, windowOf } from "../planning/windows.js";
import { ignoreDamage } from "../storage/json.js";
import { window } from "./runs/records.js";
import type { GapReport, Report } from "./runs/report.js";
import type { ScreenFolder } from "./screens.js";

const REMINDER_DAYS = 7;

const toldSchema = z.object({
  /** The last day of the night that told it. */
  date: z.iso.date(),
  gaps: z.array(z.object({ kind: z.string(), windows: z.array(window) })),
});

const keyOf = (screen: ScreenFolder): string => screen.key("told.json");
const kindOf = ({ step, reason, query_text }: GapReport): string => JSON.stringify([step, reason, query_text]);
const daysOf = ({ start, end }: GapReport): Window => windowOf(start.slice(0, 10), end.slice(0, 10));

/** Whether a night has only gaps that were told within the last week. */
export async function isOldNews(screen: ScreenFolder, { kind, status, gaps, end_date }: Report): Promise<boolean> {
  if (kind !== "nightly" || status !== "incomplete") return false;
  const told = await screen.records.read(keyOf(screen), toldSchema).catch(ignoreDamage);
  if (!told || Math.abs(startOfDate(end_date) - startOfDate(told.date)) >= REMINDER_DAYS * DAY) return false;
  return gaps.every((gap) => {
    const known = told.gaps.find((one) => one.kind === kindOf(gap))?.windows ?? [];
    return subtract(daysOf(gap), known).length === 0;
  });
}

/** Only once the message has been delivered, so that one which was lost is sent again by the next night. */
export async function recordTold(screen: ScreenFolder, { kind, gaps, end_date }: Report): Promise<void> {
  if (kind !== "nightly") return;
  const byKind = [...groupBy(gaps, kindOf)].map(([kind, alike]) => ({ kind, windows: merge(alike.map(daysOf)) }));
  await screen.records.write(keyOf(screen), { date: end_date, gaps: byKind });
}
