import { z } from "zod";
import { readManifest } from "../../lib/corpus/store.js";
import { readEntries, readLedger, recordEntry } from "../../lib/lake/runs/ledger.js";
import type { RunFolder } from "../../lib/lake/runs/runs.js";
import { forgetDays } from "../../lib/lake/tables/publish.js";
import { reachOf } from "../../lib/planning/jobs/adoption.js";
import { overlaps, windowOf } from "../../lib/planning/windows.js";
import { ignoreDamage } from "../../lib/storage/json.js";

/**
 * Keeps a local screen true to the corpus. Days on which documents were added, replaced or tagged anew lose their rows
 * and their counts, and the run refreshes all that the screen holds, which costs nothing here.
 */
export async function followCorpus(folder: RunFolder): Promise<void> {
  const { screen } = folder;
  const run = await folder.read();
  if (run.jobs) return;
  const { version, changed } = await readManifest(screen.lake);
  const seen = (await screen.records.read(screen.key("corpus.json"), z.int()).catch(ignoreDamage)) ?? 0;
  const days = Object.keys(changed).filter((day) => (changed[day] ?? 0) > seen);
  await forgetDays(screen, days, async () => {
    for (const entry of days.length > 0 ? await readEntries(screen) : []) {
      const baselines = entry.baselines.map((baseline) => {
        const stale = days.filter((day) => overlaps(windowOf(day, day), baseline.window));
        return { ...baseline, series: { ...baseline.series, ...Object.fromEntries(stale.map((day) => [day, -1])) } };
      });
      await recordEntry(screen, { ...entry, baselines });
    }
  });
  await screen.records.write(screen.key("corpus.json"), version);
  const done = (await readLedger(screen)).flatMap(({ cells }) => cells.map(({ window }) => window));
  await screen.locked(() => folder.change({ refresh: reachOf(done, run.window) }));
}
