// What has been fetched: one file for each job that was published.
import { z } from "zod";
import { type Entry, forgetting } from "../planning/coverage.js";
import { merge, overlaps, type Window } from "../planning/windows.js";
import { listNames, readJson, saveJson } from "../storage/files.js";
import { lostMonths } from "./months.js";
import * as records from "./records.js";
import type { ScreenFolder } from "./screens.js";

const cell = z.object({ companies: z.string(), window: records.window });

const stored = z.object({
  job: z.string(),
  runId: z.string(),
  createdAt: z.number().optional(),
  recordedAt: z.number(),
  text: z.string().nullable(),
  methodKey: z.string(),
  percentage: z.number(),
  share: z.number(),
  cells: z.array(cell),
  provisional: z.boolean(),
  linked: z.boolean(),
  gaps: z.array(records.gap),
  hidden: z.array(cell.extend({ isLasting: z.boolean() })).optional(),
  leansOnOthers: z.boolean().optional(),
  refetch: z.boolean().optional(),
  honoursLists: z.boolean().optional(),
  baselines: z.array(cell.extend({ series: records.counts.nullable() })),
  busiest: records.ids,
  warnings: z.array(z.string()),
});

const forgottenSchema = z.record(z.string(), z.array(records.window));

/** By job, the stretches of time for which its rows were lost. An unfinished job writes its entry again, so they are kept apart. */
const readForgotten = (screen: ScreenFolder) => readJson(screen.path("forgotten.json"), forgottenSchema) ?? {};

function windowOfMonth(month: string): Window {
  const [year = 0, number = 0] = month.split("-").map(Number);
  return { start: Date.UTC(year, number - 1) / 1000, end: Date.UTC(year, number) / 1000 - 1 };
}

/** The entries as they were written, oldest first. */
export function readEntries(screen: ScreenFolder): Entry[] {
  const resolve = <T extends { companies: string }>(item: T) => ({ ...item, companies: screen.list(item.companies) });
  return listNames(screen.path("ledger"))
    .flatMap((name) => readJson(screen.path("ledger", name), stored) ?? [])
    .map(({ cells, hidden, baselines, ...entry }) => {
      return { ...entry, cells: cells.map(resolve), hidden: hidden?.map(resolve), baselines: baselines.map(resolve) };
    })
    .sort((a, b) => a.recordedAt - b.recordedAt);
}

/** The entries, less what they claim of months whose rows are gone. */
export function readLedger(screen: ScreenFolder): Entry[] {
  const entries = readEntries(screen);
  const lost = lostMonths(screen).map(windowOfMonth);
  const forgotten = readForgotten(screen);
  return entries.map((entry) => forgetting(entry, [...(forgotten[entry.job] ?? []), ...lost]));
}

/** Takes months out of every entry for good. The caller holds the publishing lock. */
export function disownMonths(screen: ScreenFolder, months: readonly string[]): void {
  const forgotten = readForgotten(screen);
  for (const { job, cells, baselines } of readEntries(screen)) {
    const touched = months
      .map(windowOfMonth)
      .filter((month) => [...cells, ...baselines].some(({ window }) => overlaps(window, month)));
    if (touched.length > 0) forgotten[job] = merge([...(forgotten[job] ?? []), ...touched]);
  }
  saveJson(screen.path("forgotten.json"), forgotten);
}

export function recordEntry(screen: ScreenFolder, { cells, hidden, baselines, ...entry }: Entry): void {
  const refer = <T extends { companies: string[] }>(item: T) => ({
    ...item,
    companies: screen.saveList(item.companies),
  });
  const value = { ...entry, cells: cells.map(refer), hidden: hidden?.map(refer), baselines: baselines.map(refer) };
  saveJson(screen.path("ledger", `${entry.job}.json`), value satisfies z.infer<typeof stored>);
}
