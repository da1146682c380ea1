import { z } from "zod";
import { readManifest } from "../lib/corpus/store.js";
import { readEntries, readLedger, recordEntry } from "../lib/lake/ledger.js";
import { forgetDays } from "../lib/lake/publish.js";
import type { RunFolder } from "../lib/lake/runs.js";
import { reachOf } from "../lib/planning/adoption.js";
import { overlaps, windowOf } from "../lib/planning/windows.js";
import { readJson, saveJson } from "../lib/storage/files.js";

/**
 * Keeps a local screen true to the corpus. Days on which documents were added, replaced or tagged anew lose their rows
 * and their counts, and the run refreshes all that the screen holds, which costs nothing here.
 */
export async function followCorpus(folder: RunFolder): Promise<void> {
  const { screen } = folder;
  if (folder.read().jobs) return;
  const { version, changed } = readManifest(screen.lake);
  const seen = readJson(screen.path("corpus.json"), z.int()) ?? 0;
  const days = Object.keys(changed).filter((day) => (changed[day] ?? 0) > seen);
  await forgetDays(screen, days, () => {
    for (const entry of days.length > 0 ? readEntries(screen) : []) {
      const baselines = entry.baselines.map((baseline) => {
        const stale = days.filter((day) => overlaps(windowOf(day, day), baseline.window));
        return { ...baseline, series: { ...baseline.series, ...Object.fromEntries(stale.map((day) => [day, -1])) } };
      });
      recordEntry(screen, { ...entry, baselines });
    }
  });
  saveJson(screen.path("corpus.json"), version);
  const held = readLedger(screen).flatMap(({ cells }) => cells.map(({ window }) => window));
  await screen.locked(() => folder.change({ refresh: reachOf(held, folder.read().window) }));
}
