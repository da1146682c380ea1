import { setMaxListeners } from "node:events";
import { rmSync } from "node:fs";
import { basketsOf } from "../activities/findings.js";
import { type SearchPlan, type TextBaskets, toSearchPlan } from "../lake/plan-file.js";
import type { RunFolder } from "../lake/runs.js";
import { openStore } from "../lake/work.js";
import { type Estimate, estimate } from "../planning/estimate.js";
import { groupBy } from "../planning/lists.js";
import { fetchWindow } from "../workflows/fetch-window.js";
import { inProcessHost } from "../workflows/in-process.js";
import type { Context } from "./context.js";
import { contextFor, draftRun, recordRun } from "./prepare.js";
import type { Settings } from "./settings.js";

export interface Planned {
  plan: SearchPlan;
  estimate: Estimate;
  /** What measuring took. A run of the same screen within a day does not measure again. */
  planning: { requests: number; units: number };
}

/** Does what a run would do, up to the first search. */
export async function planRun(given: Context, settings: Settings): Promise<Planned> {
  const context = contextFor(given, settings);
  const draft = await draftRun(context, "plan", settings);
  context.http();
  const folder = await recordRun(context, draft, "in-process");
  try {
    await measureAll(context, folder);
    const parts = plannedBaskets(folder);
    const { filters, method, limits, percentage } = draft.screen;
    const { requests, confirmed } = folder.account.read();
    return {
      plan: toSearchPlan(parts, filters, method, percentage),
      estimate: {
        ...estimate(
          parts.flatMap(({ baskets }) => baskets),
          limits,
        ),
        ...(context.service === "local" && { units: 0, cost_usd: 0 }),
      },
      planning: { requests, units: confirmed.units },
    };
  } finally {
    // A plan is no run, and leaves only its measurements behind.
    rmSync(folder.path(), { recursive: true, force: true });
  }
}

async function measureAll(context: Context, folder: RunFolder): Promise<void> {
  const { signal } = new AbortController();
  setMaxListeners(0, signal);
  const steps = context.steps(signal);
  const run = { screen: folder.screen.name, runId: folder.id };
  const { jobs } = await steps.openRun(run);
  const places = folder.read().screen.limits.maxWorkers;
  for (let job = 0; job < jobs; job++) {
    const { stop } = await fetchWindow(inProcessHost(steps, signal), { ...run, job, places });
    if (stop) throw new Error(stop.message ?? "The budget does not cover planning. Raise --max-units.");
  }
}

function plannedBaskets(folder: RunFolder): TextBaskets[] {
  const run = folder.read();
  const listed = (run.jobs ?? []).flatMap((id) => {
    const store = openStore(folder.screen, id, { runId: run.id });
    return store
      ? basketsOf(store, run.id, run.window, folder.part(id)).map((basket) => ({ text: store.job.text, basket }))
      : [];
  });
  return [...groupBy(listed, ({ text }) => text)].map(([text, own]) => ({
    text,
    baskets: own.map(({ basket }) => basket),
  }));
}
