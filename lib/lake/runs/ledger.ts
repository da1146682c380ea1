// What has been fetched: one file for each job that was published.

import { z } from "zod";
import { ageOf, type Entry, forgetting } from "../../planning/jobs/coverage.js";
import { merge, overlaps, type Window } from "../../planning/windows.js";
import type { ScreenFolder } from "../screens.js";
import { lostMonths } from "../tables/months.js";
import { droppedSince, readDrops } from "./dropped.js";
import * as records from "./records.js";
import { convertingOnce } from "./reread.js";

const cell = z.object({ companies: z.string(), window: records.window });

const stored = z.object({
  job: z.string(),
  runId: z.string(),
  createdAt: z.number().optional(),
  recordedAt: z.number(),
  nightAt: z.number().optional(),
  serviceAt: z.number().optional(),
  text: z.string().nullable(),
  methodKey: z.string(),
  percentage: z.number(),
  share: z.number(),
  cells: z.array(cell),
  provisional: z.boolean(),
  /** `gapsReopenAll`, under the name that format 1 gave it. */
  linked: z.boolean(),
  gaps: z.array(records.gap),
  hidden: z.array(cell.extend({ isLasting: z.boolean() })).optional(),
  leansOnOthers: z.boolean().optional(),
  refetch: z.boolean().optional(),
  honoursLists: z.boolean().optional(),
  overlap: z.number().optional(),
  baselines: z.array(cell.extend({ series: records.counts.nullable() })),
  busiest: records.ids,
  warnings: z.array(z.string()),
});

const forgottenSchema = z.record(z.string(), z.array(records.window));

/** By job, the stretches of time for which its rows were lost. An unfinished job writes its entry again, so they are kept apart. */
async function readForgotten(screen: ScreenFolder): Promise<Record<string, Window[]>> {
  return (await screen.records.read(screen.key("forgotten.json"), forgottenSchema)) ?? {};
}

function windowOfMonth(month: string): Window {
  const [year = 0, number = 0] = month.split("-").map(Number);
  return { start: Date.UTC(year, number - 1) / 1000, end: Date.UTC(year, number) / 1000 - 1 };
}

/** Turns each item's companies from a list's name into the list, or back. */
async function withCompanies<Item extends { companies: unknown }, To>(
  items: readonly Item[],
  convert: (companies: Item["companies"]) => Promise<To>,
): Promise<(Omit<Item, "companies"> & { companies: To })[]> {
  const converted = [];
  for (const item of items) converted.push({ ...item, companies: await convert(item.companies) });
  return converted;
}

const entriesIn = convertingOnce(async (screen, name, text): Promise<Entry> => {
  const { cells, hidden, baselines, linked, ...entry } = screen.records.parse(screen.key("ledger", name), text, stored);
  const toList = (list: string): Promise<string[]> => screen.list(list);
  return {
    ...entry,
    gapsReopenAll: linked,
    cells: await withCompanies(cells, toList),
    hidden: hidden && (await withCompanies(hidden, toList)),
    baselines: await withCompanies(baselines, toList),
  };
});

/** The entries as they were written, oldest first. */
export async function readEntries(screen: ScreenFolder): Promise<Entry[]> {
  const entries = await entriesIn(screen, await screen.lake.storage.records.readAll(screen.key("ledger")));
  return entries.sort((a, b) => a.recordedAt - b.recordedAt);
}

/** The entries, less what they claim of months whose rows are gone, and of days that were dropped. */
export async function readLedger(screen: ScreenFolder): Promise<Entry[]> {
  const entries = await readEntries(screen);
  const lost = (await lostMonths(screen)).map(windowOfMonth);
  const forgotten = await readForgotten(screen);
  const drops = await readDrops(screen);
  return entries.map((entry) =>
    forgetting(entry, [...(forgotten[entry.job] ?? []), ...lost], droppedSince(drops, ageOf(entry))),
  );
}

/** Takes months out of every entry for good. The caller holds the publishing lock. */
export async function disownMonths(screen: ScreenFolder, months: readonly string[]): Promise<void> {
  const forgotten = await readForgotten(screen);
  for (const { job, cells, baselines } of await readEntries(screen)) {
    const touched = months
      .map(windowOfMonth)
      .filter((month) => [...cells, ...baselines].some(({ window }) => overlaps(window, month)));
    if (touched.length > 0) forgotten[job] = merge([...(forgotten[job] ?? []), ...touched]);
  }
  await screen.records.write(screen.key("forgotten.json"), forgotten);
}

export async function recordEntry(
  screen: ScreenFolder,
  { cells, hidden, baselines, gapsReopenAll, ...entry }: Entry,
): Promise<void> {
  const toName = (ids: string[]): Promise<string> => screen.saveList(ids);
  const value: z.infer<typeof stored> = {
    ...entry,
    linked: gapsReopenAll,
    cells: await withCompanies(cells, toName),
    hidden: hidden && (await withCompanies(hidden, toName)),
    baselines: await withCompanies(baselines, toName),
  };
  await screen.records.write(screen.key("ledger", `${entry.job}.json`), value);
}
