// A scheduled screen whose nights are fired at any dates, through the same steps as its workflow and without Temporal.
import { setMaxListeners } from "node:events";
import { Context } from "../client/context.js";
import { parseSettings } from "../client/options/settings.js";
import { startRun } from "../client/runs/start.js";
import { ScreenFolder, saveSchedule } from "../lib/lake/screens.js";
import { DAY, dateOf, startOfDate } from "../lib/planning/windows.js";
import { runInProcess } from "../workflows/in-process.js";
import { TEXT } from "./service.js";

export const NAME = "bench";
export const FAST = 600_000;
const LOOKBACK_DAYS = 3;

export interface Scheduled {
  data: string;
  env: Record<string, string>;
  /** The screen's first day, which night 1 fetches. */
  since: string;
}

/** The date on which a night is fired. */
export const dateOfNight = (since: string, night: number): string => dateOf(startOfDate(since) + night * DAY);

export async function withContext<T>({ data, env }: Scheduled, work: (context: Context) => Promise<T>): Promise<T> {
  const context = new Context({ data, env });
  return work(context).finally(() => context.close());
}

/** Night 1 is the run that defines the screen. */
export function firstNight(screen: Scheduled, settings: Record<string, unknown>): Promise<void> {
  const { since } = screen;
  const run = { name: NAME, text: TEXT, startDate: since, endDate: since, refresh: true, inProcess: true };
  return withContext(screen, async (context) => {
    const handle = await startRun(
      context,
      "run",
      parseSettings({ ...run, requestsPerMinute: FAST, ...settings }, String),
    );
    await handle.result();
    const folder = new ScreenFolder(await context.openLake(), NAME);
    await saveSchedule(folder, { cron: "30 2 * * *", lookbackDays: LOOKBACK_DAYS, since });
  });
}

/** Throws unless the night is complete, since one that does less would look cheap. */
export function fire(screen: Scheduled, night: number): Promise<void> {
  const { since } = screen;
  const date = dateOfNight(since, night);
  return withContext(screen, async (context) => {
    const { signal } = new AbortController();
    setMaxListeners(0, signal);
    const steps = await context.steps(signal);
    const time = { nominalTime: `${date}T02:30:00.000Z`, workflowId: `${NAME}/${date}` };
    const { runId } = await steps.openNight({ screen: NAME, lookbackDays: LOOKBACK_DAYS, since }, time);
    const run = { screen: NAME, runId };
    await runInProcess(steps, run, signal);
    await steps.sendNotice(run);
    const { status, error } = await steps.closeRun(run, undefined);
    if (status !== "complete") throw new Error(`The night of ${date} ended as ${status}. ${error ?? ""}`);
  });
}
