// Each schedule's last whole day. It comes from the ledger, so it also shows a night that never ran.
import { Runtime } from "@temporalio/worker";
import { messageOf } from "../lib/basics/errors.js";
import type { Lake } from "../lib/lake/lake.js";
import { readLedger } from "../lib/lake/runs/ledger.js";
import { readSchedule, type ScreenFolder, screenFolders } from "../lib/lake/screens.js";
import { nightOf } from "../lib/planning/jobs/night.js";
import { methodKey } from "../lib/planning/options.js";
import { DAY, startOfDate } from "../lib/planning/windows.js";

const INTERVAL_MS = 15_000;

/** The start of the last day up to which a schedule owes nothing. Nothing for a screen without a schedule. */
export async function lastWholeDay(screen: ScreenFolder): Promise<number | undefined> {
  const schedule = await readSchedule(screen);
  if (!schedule) return undefined;
  const saved = await screen.require();
  // Tomorrow's night would begin with the first day that is not done, which is today at the latest.
  const { window } = nightOf(await readLedger(screen), {
    ...saved,
    methodKey: methodKey(saved.method),
    companies: await screen.list(saved.universe),
    since: startOfDate(schedule.since),
    lookbackDays: 0,
    nominalTime: Date.now() / 1000 + DAY,
  });
  return window.start - DAY;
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

  const readOne = async (screen: ScreenFolder): Promise<void> => {
    const day = await lastWholeDay(screen);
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
