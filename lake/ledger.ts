// What has been fetched: one file for each job that was published.
import { z } from "zod";
import type { Entry } from "../planning/coverage.js";
import { listNames, readJson, saveJson } from "./files.js";
import * as records from "./records.js";
import type { ScreenFolder } from "./screens.js";

const cell = z.object({ companies: z.string(), window: records.window });

const stored = z.object({
  job: z.string(),
  runId: z.string(),
  recordedAt: z.number(),
  text: z.string().nullable(),
  methodKey: z.string(),
  percentage: z.number(),
  share: z.number(),
  cells: z.array(cell),
  provisional: z.boolean(),
  linked: z.boolean(),
  gaps: z.array(records.gap),
  baselines: z.array(cell.extend({ series: records.counts.nullable() })),
  busiest: records.ids,
  warnings: z.array(z.string()),
});

export function readLedger(screen: ScreenFolder): Entry[] {
  const resolve = <T extends { companies: string }>(item: T) => ({ ...item, companies: screen.list(item.companies) });
  return listNames(screen.path("ledger"))
    .flatMap((name) => readJson(screen.path("ledger", name), stored) ?? [])
    .map((entry) => ({ ...entry, cells: entry.cells.map(resolve), baselines: entry.baselines.map(resolve) }))
    .sort((a, b) => a.recordedAt - b.recordedAt);
}

export function recordEntry(screen: ScreenFolder, entry: Entry): void {
  const refer = <T extends { companies: string[] }>(item: T) => ({
    ...item,
    companies: screen.saveList(item.companies),
  });
  const value = { ...entry, cells: entry.cells.map(refer), baselines: entry.baselines.map(refer) };
  saveJson(screen.path("ledger", `${entry.job}.json`), value satisfies z.infer<typeof stored>);
}
