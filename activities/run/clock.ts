import { askServiceNow, clockWarning } from "../../lib/bigdata/clock.js";
import type { Run, RunFolder } from "../../lib/lake/runs/runs.js";
import type { Connection } from "../../lib/paying/http.js";
import type { Stop } from "../steps.js";

/** Records the service's time for the run to plan by. A run none of whose days has begun there is stopped. */
export async function compareClocks(folder: RunFolder, run: Run, http: Connection): Promise<Stop | undefined> {
  const serviceAt = await askServiceNow(http);
  if (serviceAt === undefined) return undefined;
  await folder.learnt.update((learnt) => {
    learnt.serviceAt = serviceAt;
  });
  // A night goes by the clock of the Temporal server that fired it.
  const warning = clockWarning(Math.max(Date.now() / 1000, run.night?.at ?? 0), serviceAt);
  if (!warning) return undefined;
  if (run.window.start > serviceAt && !run.night) return { reason: "failed", message: warning };
  if (!run.notes?.includes(warning)) await folder.note([warning]);
  return undefined;
}
