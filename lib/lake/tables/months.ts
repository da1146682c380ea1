// What each published month's files should be, so that one which is deleted or damaged is noticed without reading it.
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { ignoreDamage } from "../../storage/json.js";
import type { ScreenFolder } from "../screens.js";
import type { Table } from "./columns.js";
import { lostByEvidence } from "./month-evidence.js";
import { isMonth, partKey, partsIn } from "./parts.js";

/** The tables that are worked out from `chunks`, a month at a time. */
export const DERIVED = ["chunk_entities", "documents"] as const;
export type Derived = (typeof DERIVED)[number];

const stamp = z.object({ size: z.int(), modified: z.number() });
const version = stamp.extend({ rows: z.int() });

const monthSchema = z.object({
  /** Absent until the month's first file is in place. */
  chunks: version.optional(),
  /** The file that is about to replace it. Until the rename is recorded, either is right. */
  next: version.optional(),
  /** Absent while the other two tables are not known to agree with `chunks`. */
  derived: z.object({ chunk_entities: stamp.optional(), documents: stamp.optional() }).optional(),
  /** Rows are gone although the file does not show it, and the ledger has not been told yet. */
  lost: z.boolean().optional(),
});

export type Stamp = z.infer<typeof stamp>;
export type Month = z.infer<typeof monthSchema>;
export type Months = Record<string, Month>;

/** A screen's monthly files as they are at one moment, by table and month. */
export type MonthFiles = Record<"chunks" | Derived, ReadonlyMap<string, Stamp>>;

/** Nothing for a screen of format 1, and for a damaged record: both are built from the evidence. */
export function readMonths(screen: ScreenFolder): Promise<Months | undefined> {
  return screen.records.read(screen.key("months.json"), z.record(z.string(), monthSchema)).catch(ignoreDamage);
}

/** The caller holds the publishing lock. */
export function saveMonths(screen: ScreenFolder, months: Partial<Months>): Promise<void> {
  return screen.records.write(screen.key("months.json"), months);
}

/** Without a record, forgets the month. The caller holds the publishing lock. */
export async function recordMonth(screen: ScreenFolder, month: string, record: Month | undefined): Promise<void> {
  await saveMonths(screen, { ...(await readMonths(screen)), [month]: record });
}

export async function stampOf(screen: ScreenFolder, table: Table, month: string): Promise<Stamp | undefined> {
  const file = await screen.lake.files.stat(partKey(screen, table, month));
  return file && { size: file.size, modified: file.modified };
}

export async function monthFiles(screen: ScreenFolder): Promise<MonthFiles> {
  const [chunks, chunk_entities, documents] = await Promise.all([
    partsIn(screen, "chunks"),
    partsIn(screen, "chunk_entities"),
    partsIn(screen, "documents"),
  ]);
  return { chunks, chunk_entities, documents };
}

export async function derivedStamps(screen: ScreenFolder, month: string): Promise<NonNullable<Month["derived"]>> {
  return {
    chunk_entities: await stampOf(screen, "chunk_entities", month),
    documents: await stampOf(screen, "documents", month),
  };
}

const isSame = (a: Stamp | undefined, b: Stamp | undefined): boolean =>
  a !== undefined && a.size === b?.size && a.modified === b.modified;

/** Whether a month's `chunks` file is untouched since it was recorded. */
export function chunksAsRecorded(record: Month | undefined, found: Stamp | undefined): boolean {
  return !record?.next && isSame(record?.chunks, found);
}

export function derivedAsRecorded(files: MonthFiles, month: string, record: Month | undefined): boolean {
  return DERIVED.every((table) => isSame(record?.derived?.[table], files[table].get(month)));
}

/** Every month that has a record, or a file in one of the three tables. */
export function knownMonths(files: MonthFiles, months: Months): string[] {
  const stored = Object.values(files).flatMap((parts) => [...parts.keys()].filter(isMonth));
  return [...new Set([...Object.keys(months), ...stored])].sort();
}

/** Whether no file has been touched since it was published. Reads none of them. */
export async function allAsRecorded(screen: ScreenFolder): Promise<boolean> {
  const months = await readMonths(screen);
  const files = await monthFiles(screen);
  if (!months) {
    const entries = await screen.records.list(screen.key("ledger"));
    return knownMonths(files, {}).length === 0 && entries.length === 0;
  }
  return knownMonths(files, months).every((month) => {
    const record = months[month];
    const untouched = chunksAsRecorded(record, files.chunks.get(month)) && derivedAsRecorded(files, month, record);
    return untouched && !record?.lost;
  });
}

/** The months, as `YYYY-MM`, whose `chunks` file is gone or is not the one recorded. Needs no lock, and writes nothing. */
export async function lostMonths(screen: ScreenFolder): Promise<string[]> {
  for (;;) {
    const months = await readMonths(screen);
    const files = await partsIn(screen, "chunks");
    const lost = months
      ? Object.entries(months).flatMap(([month, record]) => (isLost(record, files.get(month)?.size) ? month : []))
      : await lostByEvidence(screen);
    // A publisher changes the record before the file, so an unchanged record was true when the files were looked at.
    if (lost.length === 0 || isDeepStrictEqual(months, await readMonths(screen))) return lost.sort();
  }
}

/** Times are left out of this, since a copy of the lake has other ones. */
function isLost({ chunks, next, lost }: Month, size: number | undefined): boolean {
  return lost === true || (size !== chunks?.size && !(next && size === next.size));
}
