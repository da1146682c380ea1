import { readLedger } from "../../lib/lake/runs/ledger.js";
import { beginRun, RunFolder, runsOf } from "../../lib/lake/runs/runs.js";
import type { ScreenFolder } from "../../lib/lake/screens.js";
import { nightOf } from "../../lib/planning/jobs/night.js";
import { methodKey } from "../../lib/planning/options.js";
import { startOfDate } from "../../lib/planning/windows.js";
import type { Fire, Night, RunRef, Steps } from "../steps.js";
import { closeRun } from "./close.js";

/** Records the run of a schedule's fire, from the screen as it is saved now. */
export async function openNight(screen: ScreenFolder, night: Night, fire: Fire): ReturnType<Steps["openNight"]> {
  // Fires run one after another, so an earlier one that is still open was ended by its timeout.
  const overdue = (await runsOf(screen))
    .filter((run) => run.kind === "nightly" && !run.report && run.workflowId !== fire.workflowId)
    .map(({ id }) => id);
  for (const id of overdue) await closeOverdue(new RunFolder(screen, id));
  const saved = await screen.require();
  const { window, refresh } = nightOf(await readLedger(screen), {
    ...saved,
    methodKey: methodKey(saved.method),
    companies: await screen.list(saved.universe),
    since: startOfDate(night.since),
    lookbackDays: night.lookbackDays,
    nominalTime: Date.parse(fire.nominalTime) / 1000,
  });
  const { workflowId } = fire;
  const { folder } = await beginRun(screen, {
    kind: "nightly",
    engine: "temporal",
    screen: saved,
    window,
    refresh,
    workflowId,
  });
  return { screen: screen.name, runId: folder.id, overdue };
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
