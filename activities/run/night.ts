import { type Owed, owedBy } from "../../lib/lake/owed.js";
import { firstKeptDay, readDrops } from "../../lib/lake/runs/dropped.js";
import { beginRun, RunFolder, runsOf } from "../../lib/lake/runs/runs.js";
import { readJob } from "../../lib/lake/runs/work.js";
import type { Screen, ScreenFolder } from "../../lib/lake/screens.js";
import { hasBudget } from "../../lib/paying/account.js";
import type { Connection } from "../../lib/paying/http.js";
import { newDayOf, nightOf } from "../../lib/planning/jobs/night.js";
import type { Cell } from "../../lib/planning/task.js";
import { DAY, intersect, startOfDay, subtract, type Window } from "../../lib/planning/windows.js";
import type { Fire, Night, RunRef, Steps } from "../steps.js";
import { closeRun } from "./close.js";
import { dropOldDays } from "./keep-days.js";

const LONG_BACKLOG_DAYS = 31;

/** Records the run of a schedule's fire, from the screen as it is saved now. */
export async function openNight(
  screen: ScreenFolder,
  night: Night,
  fire: Fire,
  http: Connection,
): ReturnType<Steps["openNight"]> {
  // Fires run one after another, so an earlier one that is still open was ended by its timeout.
  const overdue = (await runsOf(screen))
    .filter((run) => run.kind === "nightly" && !run.report && run.workflowId !== fire.workflowId)
    .map(({ id }) => id);
  for (const id of overdue) await closeOverdue(new RunFolder(screen, id));
  const saved = await screen.require();
  const at = Date.parse(fire.nominalTime) / 1000;
  const notes = await dropOldDays(screen, at, http);
  const { since, lookbackDays } = night;
  const owed = await owedBy(screen, { night: { at, since, lookbackDays } });
  const unchecked = [...owed.lookbacks, ...(await lookbacksOfUnfinished(screen, owed, lookbackDays))];
  const { window, refresh, lookbacks, ...work } = nightOf({ ...owed, lookbacks: unchecked }, owed.asked, at);
  const days = [];
  for (const cell of await lessDropped(screen, work.days, newDayOf(at)))
    days.push({ ...cell, companies: await screen.saveList(cell.companies) });
  const isNewDayFirst = mayNotGetToNewDay(owed, saved, newDayOf(at));
  const { workflowId } = fire;
  const { folder } = await beginRun(screen, {
    kind: "nightly",
    engine: "temporal",
    screen: saved,
    window,
    refresh,
    workflowId,
    notes,
    night: { at, lookbackDays, days, lookbacks, isNewDayFirst },
  });
  return { screen: screen.name, runId: folder.id, overdue };
}

/** A job counts as fetched when it was made. So the days that an earlier night's job brings in now are still unchecked. */
async function lookbacksOfUnfinished(
  screen: ScreenFolder,
  owed: Owed,
  lookbackDays: number,
): Promise<Owed["lookbacks"]> {
  const lookbacks: Owed["lookbacks"] = [];
  for (const id of lookbackDays > 0 ? await screen.records.list(screen.key("work")) : []) {
    const job = await readJob(screen, id);
    if (!job) continue;
    const madeAt = job.nightAt ?? (job.createdAt ?? 0) / 1000;
    const tooEarly = intersect(job.window, { start: startOfDay(madeAt) - lookbackDays * DAY, end: job.window.end });
    for (const { text, window: owedDays } of owed.days) {
      const window = tooEarly && text === job.text && intersect(tooEarly, owedDays);
      if (window) lookbacks.push({ text, window });
    }
  }
  return lookbacks;
}

/** A night asks for its new day whatever is owed, but that day too may have been dropped. */
async function lessDropped<T extends Cell>(screen: ScreenFolder, cells: T[], newDay: Window): Promise<T[]> {
  if (firstKeptDay(await readDrops(screen)) <= newDay.start) return cells;
  return cells.flatMap((cell) => subtract(cell.window, [newDay]).map((window) => ({ ...cell, window })));
}

/** A job of its own for the new day takes more counts, so it gets one only where older work could use up money or time. */
function mayNotGetToNewDay({ days, lookbacks, labels }: Owed, { limits }: Screen, newDay: Window): boolean {
  const older = days.filter(({ window }) => window.start < newDay.start);
  // Under a budget even the lookback must wait for the new day's labels.
  if (hasBudget(limits)) return older.length + lookbacks.length + labels.length > 0;
  return older.some(({ window }) => window.start < newDay.start - LONG_BACKLOG_DAYS * DAY);
}

export async function closeNight(screen: ScreenFolder, { workflowId }: Fire): Promise<RunRef | undefined> {
  const run = (await runsOf(screen)).find((one) => one.workflowId === workflowId);
  if (run) await closeOverdue(new RunFolder(screen, run.id));
  return run && { screen: screen.name, runId: run.id };
}

/** The night's watch and the next night may both come to do this. */
async function closeOverdue(folder: RunFolder): Promise<void> {
  const message = "The night did not end in time, or was terminated. The next one takes up its work.";
  await folder.screen.lake.locked(folder.key("close.lock"), () => closeRun(folder, { reason: "failed", message }));
}
