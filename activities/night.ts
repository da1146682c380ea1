import { readLedger } from "../lib/lake/ledger.js";
import { beginRun, RunFolder, runsOf } from "../lib/lake/runs.js";
import type { ScreenFolder } from "../lib/lake/screens.js";
import { nightOf } from "../lib/planning/night.js";
import { methodKey } from "../lib/planning/options.js";
import { startOfDate } from "../lib/planning/windows.js";
import { closeRun } from "./close.js";
import type { Night, RunRef } from "./steps.js";

/** Records the run of a schedule's fire, from the screen as it is saved now. */
export async function openNight(
  screen: ScreenFolder,
  night: Night,
  fire: { nominalTime: string; workflowId: string },
): Promise<RunRef> {
  // Fires run one after another, so an earlier one that is still open was ended by its timeout.
  for (const run of await runsOf(screen)) {
    if (run.kind !== "nightly" || run.report || run.workflowId === fire.workflowId) continue;
    const message = "The night did not end in time. The next one takes up its work.";
    await closeRun(new RunFolder(screen, run.id), { reason: "failed", message });
  }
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
  return { screen: screen.name, runId: folder.id };
}
