// What each published month's files should be, so that one which is deleted or damaged is noticed without reading it.
import { statSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { codeOf } from "../input/errors.js";
import { readJson, saveJson } from "../storage/files.js";
import { lostByEvidence } from "./month-evidence.js";
import type { ScreenFolder } from "./screens.js";
import { monthNames, partPath, type Table } from "./tables.js";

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

export const monthsPath = (screen: ScreenFolder): string => screen.path("months.json");

/** Nothing for a screen of format 1, and for a damaged record: both are built from the evidence. */
export function readMonths(screen: ScreenFolder): Months | undefined {
  try {
    return readJson(monthsPath(screen), z.record(z.string(), monthSchema));
  } catch (error) {
    if (codeOf(error)) throw error;
    return undefined;
  }
}

/** Without a record, forgets the month. The caller holds the publishing lock. */
export function recordMonth(screen: ScreenFolder, month: string, record: Month | undefined): void {
  saveJson(monthsPath(screen), { ...readMonths(screen), [month]: record });
}

export function stampOf(path: string): Stamp | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats && { size: stats.size, modified: stats.mtimeMs };
}

export const monthPath = (screen: ScreenFolder, table: Table, month: string): string =>
  partPath(screen.lake, table, screen.name, month);

export function derivedStamps(screen: ScreenFolder, month: string): NonNullable<Month["derived"]> {
  return {
    chunk_entities: stampOf(monthPath(screen, "chunk_entities", month)),
    documents: stampOf(monthPath(screen, "documents", month)),
  };
}

const isSame = (a: Stamp | undefined, b: Stamp | undefined): boolean =>
  a !== undefined && a.size === b?.size && a.modified === b.modified;

/** Whether the month's `chunks` file is untouched since it was recorded. */
export function chunksAsRecorded(screen: ScreenFolder, month: string, record: Month | undefined): boolean {
  return !record?.next && isSame(record?.chunks, stampOf(monthPath(screen, "chunks", month)));
}

export function derivedAsRecorded(screen: ScreenFolder, month: string, record: Month | undefined): boolean {
  const found = derivedStamps(screen, month);
  return DERIVED.every((table) => isSame(record?.derived?.[table], found[table]));
}

/** Every month that has a record, or a file in one of the three tables. */
export function knownMonths(screen: ScreenFolder, months: Months): string[] {
  const onDisk = (["chunks", ...DERIVED] as const).flatMap((table) => monthNames(screen.lake, table, screen.name));
  return [...new Set([...Object.keys(months), ...onDisk])].sort();
}

/** Whether no file has been touched since it was published. Reads none of them. */
export function allAsRecorded(screen: ScreenFolder): boolean {
  const months = readMonths(screen);
  if (!months) return knownMonths(screen, {}).length === 0 && !stampOf(screen.path("ledger"));
  return knownMonths(screen, months).every((month) => {
    const record = months[month];
    return !record?.lost && chunksAsRecorded(screen, month, record) && derivedAsRecorded(screen, month, record);
  });
}

/** The months, as `YYYY-MM`, whose `chunks` file is gone or is not the one recorded. Needs no lock, and writes nothing. */
export function lostMonths(screen: ScreenFolder): string[] {
  for (;;) {
    const months = readMonths(screen);
    const lost = months
      ? Object.entries(months).flatMap(([month, record]) => (isLost(screen, month, record) ? month : []))
      : lostByEvidence(screen);
    // A publisher changes the record before the file, so an unchanged record was true when the files were looked at.
    if (lost.length === 0 || isDeepStrictEqual(months, readMonths(screen))) return lost.sort();
  }
}

/** Times are left out of this, since a copy of the lake has other ones. */
function isLost(screen: ScreenFolder, month: string, { chunks, next, lost }: Month): boolean {
  if (lost) return true;
  const size = stampOf(monthPath(screen, "chunks", month))?.size;
  return size !== chunks?.size && !(next && size === next.size);
}
