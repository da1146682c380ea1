// Each schedule's last whole day. It comes from what the screen owes, so it also shows a night that never ran.

import { Runtime } from "@temporalio/worker";
import { messageOf } from "../lib/basics/errors.js";
import { readLabelling } from "../lib/lake/answers/saved-labels.js";
import type { Lake } from "../lib/lake/lake.js";
import { lastWholeDay, owedBy } from "../lib/lake/owed.js";
import { readDrops } from "../lib/lake/runs/dropped.js";
import { readSchedule, type ScreenFolder, screenFolders } from "../lib/lake/screens.js";
import { dateOf } from "../lib/planning/windows.js";
import { hashOf } from "../lib/storage/files.js";

const INTERVAL_MS = 15_000;

/** Changes whenever what a screen owes may have. Working that out reads its tables, which is too much for every look. */
async function stampOf(screen: ScreenFolder): Promise<string> {
  const { records, files } = screen.lake;
  const tables = await Promise.all(["chunks", "labels", "runs"].map((table) => files.list(`${table}/${screen.name}`)));
  const settings = [
    await screen.read(),
    await readSchedule(screen),
    await readLabelling(screen),
    await readDrops(screen),
  ];
  return hashOf([dateOf(Date.now() / 1000), tables, settings, await records.list(screen.key("ledger"))]);
}

/** Resolves after the first reading, with the function that stops the readings. */
export async function reportSchedules(lake: Lake): Promise<() => void> {
  const { metricMeter, logger } = Runtime.instance();
  const gauge = metricMeter.createGauge(
    "smart_batching_schedule_last_whole_day_timestamp_seconds",
    "float",
    undefined,
    "The start of the last UTC day up to which a scheduled screen is whole",
  );
  const reported = new Set<string>();
  const warn = (fields: object) => (error: unknown) =>
    logger.warn("A schedule's last whole day could not be read", { ...fields, error: messageOf(error) });

  const known = new Map<string, { stamp: string; day: number }>();
  const lastWholeDayOf = async (screen: ScreenFolder): Promise<number> => {
    const stamp = await stampOf(screen);
    const before = known.get(screen.name);
    const day = before?.stamp === stamp ? before.day : lastWholeDay(await owedBy(screen));
    known.set(screen.name, { stamp, day });
    return day;
  };
  const readOne = async (screen: ScreenFolder): Promise<void> => {
    const day = (await readSchedule(screen)) && (await lastWholeDayOf(screen));
    if (day !== undefined) reported.add(screen.name);
    // A series cannot be withdrawn, so a deleted schedule's becomes NaN, on which no alert fires.
    if (reported.has(screen.name)) gauge.set(day ?? Number.NaN, { screen: screen.name });
  };
  const readAll = async (): Promise<void> => {
    for (const screen of await screenFolders(lake)) await readOne(screen).catch(warn({ screen: screen.name }));
  };

  let timer: NodeJS.Timeout | undefined;
  const readAndRepeat = async (): Promise<void> => {
    await readAll().catch(warn({}));
    timer = setTimeout(readAndRepeat, INTERVAL_MS).unref();
  };
  await readAndRepeat();
  return () => clearTimeout(timer);
}
