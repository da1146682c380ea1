import type {
  Client,
  ScheduleDescription,
  ScheduleHandle,
  ScheduleOptionsStartWorkflowAction,
} from "@temporalio/client";
import { z } from "zod";
import type { Night } from "../../activities/steps.js";
import { InputError } from "../../lib/basics/errors.js";
import { counted, verbatim } from "../../lib/basics/wording.js";
import { whole } from "../../lib/input/values.js";
import { readLedger } from "../../lib/lake/runs/ledger.js";
import { runsOf } from "../../lib/lake/runs/runs.js";
import { readSchedule, type SavedSchedule, ScreenFolder, saveSchedule, screenFolders } from "../../lib/lake/screens.js";
import { coveredBy } from "../../lib/planning/jobs/coverage.js";
import { DAY, dateOf } from "../../lib/planning/windows.js";
import { isWritable } from "../../lib/storage/files.js";
import { taskQueueOf } from "../../worker/queues.js";
import { embeddedDirectory } from "../../worker/server.js";
import type { nightlyWorkflow } from "../../workflows/index.js";
import type { Context } from "../context.js";
import { ANSWER_PATIENCE_MS, askTemporal, warnIfUnserved } from "../presence.js";
import { cronExpressions } from "./cron.js";
import { checkNotify, type NotifySettings, saveNotify } from "./notify.js";

export const DEFAULT_LOOKBACK_DAYS = 3;
const MAX_LOOKBACK_DAYS = 366;
const MAX_KEEP_DAYS = 36_500;

export interface Schedule {
  screen: string;
  cron: string;
  lookback_days: number;
  /** Each night drops all but this many days. Null keeps all. */
  keep_days: number | null;
  /** `missing` if Temporal does not have it. A worker restores it. */
  state: "active" | "paused" | "missing";
  next_fire: string | null;
  last_fire: string | null;
}

const scheduleIdOf = ({ name, lake }: ScreenFolder): string => `${name}/nightly/${lake.id}`;

async function handleOf(context: Context, screen: ScreenFolder): Promise<ScheduleHandle> {
  return (await context.temporal()).client.schedule.getHandle(scheduleIdOf(screen));
}

const isNamed = (error: unknown, name: string): boolean => (error as Error | null)?.name === name;

interface ScheduleSettings {
  cron?: string | undefined;
  lookbackDays?: number | string | undefined;
  /** `all` stops the nightly drop. */
  keepDays?: number | string | undefined;
}

/** Creating it again changes what the options give, and keeps the rest. */
export async function createSchedule(
  context: Context,
  name: string,
  options: ScheduleSettings & NotifySettings,
): Promise<Schedule> {
  const screen = new ScreenFolder(await context.openLake(), name);
  const { service } = await screen.require();
  if (service === "demo")
    throw new InputError(
      "The demo's simulator ends with the demo, so it cannot be scheduled. Schedule a screen of your own.",
    );
  const saved = await readSchedule(screen);
  const lookbackDays = Number(options.lookbackDays ?? saved?.lookbackDays ?? DEFAULT_LOOKBACK_DAYS);
  if (!z.int().min(0).max(MAX_LOOKBACK_DAYS).safeParse(lookbackDays).success) {
    throw new InputError(
      `--lookback-days must be a whole number from 0 to ${MAX_LOOKBACK_DAYS} (it is ${options.lookbackDays}).`,
    );
  }
  const keepDays = checkKeepDays(options.keepDays ?? saved?.keepDays, lookbackDays);
  const cron = options.cron?.trim() ?? saved?.cron;
  if (cron === undefined) throw new InputError('Say when it fires with --cron, such as "30 2 * * *" for 02:30 UTC.');
  cronExpressions(cron);
  await checkNotify(context, name, options, false);
  const schedule = await changing(screen, async () => {
    const before = await readSchedule(screen);
    const since = before?.since ?? (await screen.locked(() => firstOwedDay(screen)));
    await defineSchedule(context, screen, { ...before, cron, lookbackDays, keepDays, since });
    await warnIfUnserved(context, "the schedule", service);
    return describeSchedule(context, screen);
  });
  await saveNotify(context, screen, options);
  return schedule;
}

function checkKeepDays(given: ScheduleSettings["keepDays"], lookbackDays: number): number | undefined {
  if (given === undefined || String(given).trim().toLowerCase() === "all") return undefined;
  const keepDays = whole(1, MAX_KEEP_DAYS).safeParse(given).data;
  if (keepDays === undefined)
    throw new InputError(`--keep-days must be a whole number from 1 to ${MAX_KEEP_DAYS}, or all (it is ${given}).`);
  if (keepDays > lookbackDays) return keepDays;
  throw new InputError(
    `--keep-days ${keepDays} would drop days that a night still searches: its new day, and a lookback of ${counted(lookbackDays, "day")}. Keep at least ${lookbackDays + 1}, or lower --lookback-days.`,
  );
}

/**
 * Temporal keeps one pending change for a schedule, and a second one overwrites it. So changes take turns, and each
 * describes the schedule before its turn ends, which is answered only once the change has been applied.
 */
async function changing<T>(screen: ScreenFolder, change: () => Promise<T>): Promise<T> {
  await screen.lake.upgrade();
  return screen.lake.locked(screen.key("schedule.lock"), change);
}

/** Says whether Temporal had lost it. */
export function restoreSchedule(context: Context, screen: ScreenFolder): Promise<boolean> {
  return changing(screen, async () => {
    const saved = await readSchedule(screen);
    if (!saved) return false;
    const { state } = await describeSchedule(context, screen);
    if (state === "missing") await defineSchedule(context, screen, saved);
    // It may have been paused in Temporal's own UI, or by a release that did not record that.
    else if ((state === "paused") !== Boolean(saved.isPaused))
      await saveSchedule(screen, { ...saved, isPaused: state === "paused" });
    return state === "missing";
  });
}

async function defineSchedule(context: Context, screen: ScreenFolder, saved: SavedSchedule): Promise<void> {
  const { name, service } = await screen.require();
  const { cron, lookbackDays, since, isPaused: paused = false } = saved;
  const night: Night = { screen: name, lookbackDays, since };
  const action: ScheduleOptionsStartWorkflowAction<typeof nightlyWorkflow> = {
    type: "startWorkflow",
    workflowType: "nightlyWorkflow",
    workflowId: scheduleIdOf(screen),
    taskQueue: taskQueueOf(screen.lake, service),
    args: [night],
    staticSummary: `Night of ${verbatim(name)}`,
    staticDetails: `Fetches the days from ${since} that are not done. Lookback: ${counted(lookbackDays, "day")}.`,
    memo: { screen: name },
    // A stuck night ends, and the fires behind it, which are all kept, take up its work.
    workflowExecutionTimeout: "20 hours",
  };
  const definition = {
    spec: { cronExpressions: cronExpressions(cron) },
    action,
    // One fire covers all days that are owed, so older missed fires would only repeat it.
    policies: { overlap: "BUFFER_ALL", catchupWindow: "7 days" },
  } satisfies Partial<import("@temporalio/client").ScheduleOptions>;

  const { client } = await context.temporal();
  try {
    await client.schedule
      .create({ scheduleId: scheduleIdOf(screen), ...definition, state: { paused } })
      .catch(async (error: unknown) => {
        if (!isNamed(error, "ScheduleAlreadyRunning")) throw error;
        await (await handleOf(context, screen)).update(({ state }) => ({ ...definition, state }));
      });
  } catch (error) {
    const { cause, message } = error as Error & { cause?: { code?: number; details?: string } };
    if (!(error instanceof TypeError) && cause?.code !== 3) throw error;
    throw new InputError(
      `--cron "${cron}" was refused (${cause?.details ?? message}). Give five fields in UTC, such as "30 2 * * *" for 02:30 every night.`,
    );
  }
  await saveSchedule(screen, saved);
}

/** The day after the screen's last finished one, or the first day of a run that has yet to publish. */
async function firstOwedDay(screen: ScreenFolder): Promise<string> {
  const finished = (await readLedger(screen)).flatMap((entry) => (entry.provisional ? [] : coveredBy(entry)));
  const runs = (await runsOf(screen)).filter(({ kind }) => kind === "run");
  // A first run may publish its windows in any order, or never. Later runs may be about the distant past.
  const isFirst = !runs.some(({ report }) => report?.status === "complete");
  const starts = runs.filter(({ report }) => isFirst && !report).map(({ window }) => window.start);
  if (finished.length > 0) starts.push(finished.reduce((last, { window }) => Math.max(last, window.end), 0) + 1);
  else if (runs[0]) starts.push(runs[0].window.start);
  return dateOf(starts.length > 0 ? Math.min(...starts) : Date.now() / 1000 - DAY);
}

export async function describeSchedule(context: Context, screen: ScreenFolder): Promise<Schedule> {
  const { cron = "", lookbackDays = 0, keepDays = null, isPaused = false } = (await readSchedule(screen)) ?? {};
  const ask = (client: Client): Promise<ScheduleDescription | null> =>
    client.schedule
      .getHandle(scheduleIdOf(screen))
      .describe()
      .catch((error: unknown) => {
        if (!isNamed(error, "ScheduleNotFoundError")) throw error;
        return null;
      });
  // The embedded server cannot be started on a read-only lake. Unless it is running, the lake's own record must do.
  const canReachServer = context.hasCluster || isWritable(embeddedDirectory(screen.lake));
  const live = canReachServer
    ? await ask((await context.temporal()).client)
    : await askTemporal(context, ANSWER_PATIENCE_MS, ask);
  const state = live === null ? "missing" : (live?.state.paused ?? isPaused) ? "paused" : "active";
  return {
    screen: screen.name,
    cron,
    lookback_days: lookbackDays,
    keep_days: keepDays,
    state,
    next_fire: (state === "active" && live?.info.nextActionTimes[0]?.toISOString()) || null,
    last_fire: live?.info.recentActions.at(-1)?.scheduledAt.toISOString() ?? null,
  };
}

export async function listSchedules(context: Context): Promise<Schedule[]> {
  const lake = await context.findLake();
  const scheduled: ScreenFolder[] = [];
  for (const screen of lake ? await screenFolders(lake) : []) if (await readSchedule(screen)) scheduled.push(screen);
  return Promise.all(scheduled.map((screen) => describeSchedule(context, screen)));
}

export type ScheduleChange = "pause" | "resume" | "trigger" | "delete";

export async function changeSchedule(context: Context, name: string, change: ScheduleChange): Promise<Schedule> {
  const screen = new ScreenFolder(await context.openLake(), name);
  await screen.require();
  return changing(screen, () => applyChange(context, screen, change));
}

/** For a screen that is being dropped, whose records may be damaged. */
export function deleteSchedule(context: Context, screen: ScreenFolder): Promise<void> {
  return changing(screen, async () => {
    await (await handleOf(context, screen)).delete().catch((error: unknown) => {
      if (!isNamed(error, "ScheduleNotFoundError")) throw error;
    });
    await screen.records.remove(screen.key("schedule.json"));
  });
}

async function applyChange(context: Context, screen: ScreenFolder, change: ScheduleChange): Promise<Schedule> {
  const { name } = screen;
  const saved = await readSchedule(screen);
  if (!saved) {
    throw new InputError(
      `The screen "${name}" has no schedule. Create one: smart-batching schedule create ${name} --cron "30 2 * * *"`,
    );
  }
  const before = await describeSchedule(context, screen);
  const handle = await handleOf(context, screen);
  if (change === "delete") {
    if (before.state !== "missing") await handle.delete();
    await screen.records.remove(screen.key("schedule.json"));
    return { ...before, state: "missing", next_fire: null };
  }
  if (before.state === "missing") await defineSchedule(context, screen, saved);
  if (change !== "trigger") await saveSchedule(screen, { ...saved, isPaused: change === "pause" });
  await (change === "pause" ? handle.pause() : change === "resume" ? handle.unpause() : handle.trigger("BUFFER_ALL"));
  if (change !== "pause") await warnIfUnserved(context, "the schedule", (await screen.require()).service);
  return describeSchedule(context, screen);
}
