import { detailsOf, summaryOf } from "../../lib/lake/runs/overview.js";
import type { RunFolder } from "../../lib/lake/runs/runs.js";
import { dateOf } from "../../lib/planning/windows.js";
import type { Overview } from "../steps.js";

/** What a run's workflow shows in Temporal's UI. */
export async function overviewOf(folder: RunFolder): Promise<Overview> {
  const run = await folder.read();
  const { chunks, confirmed } = await folder.account.read();
  return {
    summary: summaryOf(run),
    // A command gives its workflow these as it starts it, which a schedule cannot.
    ...(run.kind === "nightly" && { details: await detailsOf(folder, run) }),
    start_date: dateOf(run.window.start),
    end_date: dateOf(run.window.end),
    chunks_fetched: chunks,
    cost_usd: confirmed.usd,
  };
}
