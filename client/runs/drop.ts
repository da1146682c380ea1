// `drop`: removes a screen, or its days before a date, with all their text.
import { z } from "zod";
import { InputError } from "../../lib/basics/errors.js";
import { dropAnswers } from "../../lib/drop/answers.js";
import { Cut } from "../../lib/drop/cut.js";
import { dropDays, dropScreen, SCREEN_TABLES } from "../../lib/drop/drop.js";
import { type Holdings, holdingsOf } from "../../lib/drop/holdings.js";
import { jobsTouchedBy } from "../../lib/drop/jobs.js";
import { type OptionNamer, parseOptions } from "../../lib/input/options.js";
import { dateSchema, flag } from "../../lib/input/values.js";
import { dropCommand, readBegunDrop, saveBegunDrop, withDropLock } from "../../lib/lake/runs/dropped.js";
import { type Run, RunFolder, runsOf } from "../../lib/lake/runs/runs.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { reachOf } from "../../lib/planning/jobs/adoption.js";
import { DAY, dateOf, startOfDate } from "../../lib/planning/windows.js";
import { ignoreDamage } from "../../lib/storage/json.js";
import type { Context } from "../context.js";
import { dataOption } from "../format.js";
import { deleteSchedule } from "./schedules.js";
import { cancelRuns, isBeingExecuted, workflowIdOf } from "./start.js";

/** The options of `smart-batching drop`. */
export interface DropOptions {
  /** Only the days before this date go, and the screen stays. */
  before?: string;
  /** Without it nothing changes, and the result says what would go. */
  yes?: boolean;
}

/** What a drop has removed, or would remove. */
export interface Dropped extends Holdings {
  screen: string;
  /** Null for the whole screen. */
  before: string | null;
  /** False if nothing was changed. */
  dropped: boolean;
  /** Models' stored answers that nothing else uses. */
  answers: number;
  /** Whether a schedule goes too. */
  schedule: boolean;
}

const optionsSchema = z.strictObject({ before: dateSchema.optional(), yes: flag.optional() });

export async function drop(context: Context, name: string, given: object, nameOption: OptionNamer): Promise<Dropped> {
  const { before, yes = false } = parseOptions(optionsSchema, given, nameOption);
  // A program's variable that happens to be empty must not cost the whole screen.
  if (before === undefined && "before" in given)
    throw new InputError(`${nameOption("before")} is empty. Give a date, or leave it out to drop the whole screen.`);
  if (before !== undefined && before > dateOf(Date.now() / 1000 + DAY)) {
    throw new InputError(
      `${nameOption("before")} ${before} is in the future. Check the year, or leave it out to drop the whole screen.`,
    );
  }
  const lake = await context.openLake();
  const screen = new ScreenFolder(lake, name);
  const cut = new Cut(before === undefined ? undefined : startOfDate(before));
  const describe = async (): Promise<Omit<Dropped, "answers">> => {
    if (before !== undefined || !(await hasRemains(screen))) await screen.require();
    const schedule = before === undefined && (await screen.records.has(screen.key("schedule.json")));
    return { screen: name, before: before ?? null, dropped: yes, ...(await holdingsOf(screen, cut)), schedule };
  };
  if (!yes) return { ...(await describe()), answers: await dropAnswers(screen, cut, { isTrial: true }) };

  return withDropLock(lake, async () => {
    try {
      const going = await describe();
      await lake.upgrade();
      return { ...going, answers: await carryOut(context, screen, cut) };
    } finally {
      // Also where the screen is gone already, since a crash may have come just before this.
      await lake.storage.discardCopies();
    }
  });
}

/** Also a screen that was only planned, or was partly deleted by hand. Some disks ignore case, so names are compared. */
async function hasRemains({ lake, name }: ScreenFolder): Promise<boolean> {
  const names = await lake.records.list("screens");
  for (const folder of ["screens", ...SCREEN_TABLES]) names.push(...(await lake.files.folders(folder)));
  return names.includes(name);
}

/** Returns how many answers went. */
async function carryOut(context: Context, screen: ScreenFolder, cut: Cut): Promise<number> {
  const { before } = cut;
  const earlier = await readBegunDrop(screen);
  if (earlier && before !== undefined && (earlier.before ?? Number.POSITIVE_INFINITY) > before) {
    throw new InputError(
      `A wider drop of "${screen.name}" has not ended. Complete it: ${dropCommand(screen, earlier)}${dataOption(context.data)}`,
    );
  }
  // From here on no run begins, so those that are found idle are all there are.
  await saveBegunDrop(screen, { before });
  const open = await idleRuns(context, screen).catch(async (error: unknown) => {
    await saveBegunDrop(screen, earlier);
    throw error;
  });
  if (before === undefined) {
    await leaveTemporal(context, screen, open);
    return dropScreen(screen);
  }
  // A worker would go on with them, and buy the days back.
  const jobs = (await jobsTouchedBy(screen, cut)).map(({ id }) => id);
  const touches = (run: Run): boolean =>
    cut.takesSomeOf(reachOf([run.window], run.refresh)) || jobs.some((id) => run.jobs?.includes(id));
  for (const { run_id } of await cancelRuns(context, screen.name, touches))
    context.log(`Run ${run_id} was still open on those days, and is now cancelled. What it has of later days is kept.`);
  return dropDays(screen, before);
}

/** The open runs. Refuses if one is being executed. */
async function idleRuns(context: Context, screen: ScreenFolder): Promise<Run[]> {
  const open = ((await runsOf(screen).catch(ignoreDamage)) ?? []).filter(({ report }) => !report);
  for (const { id } of open) {
    if (!(await isBeingExecuted(context, new RunFolder(screen, id)))) continue;
    throw new InputError(
      `Run ${id} of "${screen.name}" is under way, so nothing was dropped. Wait for it, or end it: smart-batching cancel ${screen.name}${dataOption(context.data)}`,
    );
  }
  return open;
}

/** Nothing may wake up later, and meet a new screen of the same name. */
async function leaveTemporal(context: Context, screen: ScreenFolder, open: readonly Run[]): Promise<void> {
  if (await screen.records.has(screen.key("schedule.json"))) await deleteSchedule(context, screen);
  for (const { id } of open.filter(({ engine }) => engine === "temporal")) {
    const { client } = await context.temporal();
    const workflow = client.workflow.getHandle(await workflowIdOf(new RunFolder(screen, id)));
    await workflow.terminate("The screen was dropped").catch((error: Error) => {
      if (error.name !== "WorkflowNotFoundError") throw error;
    });
  }
}
