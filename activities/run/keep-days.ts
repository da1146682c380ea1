// A night's drop, for a schedule with `--keep-days`.
import { messageOf } from "../../lib/basics/errors.js";
import { agreedTime, askServiceNow } from "../../lib/bigdata/clock.js";
import { Cut } from "../../lib/drop/cut.js";
import { jobsTouchedBy } from "../../lib/drop/jobs.js";
import { NOT_DROPPED, readBegunDrop, saveBegunDrop, withDropLock } from "../../lib/lake/runs/dropped.js";
import { type Run, RunFolder, runsOf } from "../../lib/lake/runs/runs.js";
import { readSchedule, type ScreenFolder } from "../../lib/lake/screens.js";
import type { Connection } from "../../lib/paying/http.js";
import { reachOf } from "../../lib/planning/jobs/adoption.js";
import { DAY, dateOf, startOfDay } from "../../lib/planning/windows.js";

/**
 * Drops the days that are too old, and completes a drop of days that a crash has left. The night goes on whatever
 * comes of it, so this returns what its report must say.
 */
export async function dropOldDays(screen: ScreenFolder, nominalTime: number, http: Connection): Promise<string[]> {
  const { keepDays } = (await readSchedule(screen)) ?? {};
  if (keepDays === undefined && !(await readBegunDrop(screen))) return [];
  // A clock that is ahead would drop days that are still to be kept, and they would not come back.
  const now = agreedTime(nominalTime, await askServiceNow(http));
  return withDropLock(screen.lake, async () => {
    const begun = await readBegunDrop(screen);
    const tooOld = keepDays === undefined ? undefined : startOfDay(now) - keepDays * DAY;
    const edges = [begun?.before, tooOld].filter((edge) => edge !== undefined);
    const isAllGoing = begun !== undefined && begun.before === undefined;
    if (isAllGoing || edges.length === 0) return [];

    const before = Math.max(...edges);
    try {
      await saveBegunDrop(screen, { before });
      const busy = await runAtWork(screen, new Cut(before));
      if (busy) throw new Error(`Run ${busy.id} is at work on them.`);
      await (await import("../../lib/drop/drop.js")).dropDays(screen, before);
      screen.lake.scratch.sweep();
      return [];
    } catch (error) {
      // The next night comes back to its own drop anyway, and meanwhile the screen must go on fetching.
      if (before === tooOld) await saveBegunDrop(screen, undefined);
      return [`${NOT_DROPPED} ${dateOf(before)}. ${messageOf(error)} The next night tries again.`];
    }
  });
}

/** Fires run one after another, so an open night is this one's own earlier try. */
async function runAtWork(screen: ScreenFolder, cut: Cut): Promise<Run | undefined> {
  const jobs = (await jobsTouchedBy(screen, cut)).map(({ id }) => id);
  for (const run of await runsOf(screen)) {
    if (run.report || run.kind === "nightly") continue;
    const touches = cut.takesSomeOf(reachOf([run.window], run.refresh)) || run.jobs?.some((id) => jobs.includes(id));
    // Temporal will go on with an open run of its own, whereas one without it lives only as long as its process.
    const isAlive = run.engine === "temporal" || (await new RunFolder(screen, run.id).isExecutingInProcess());
    if (touches && isAlive) return run;
  }
  return undefined;
}
