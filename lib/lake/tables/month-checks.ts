// Reads a month's files, and judges them against their record and each other.

import type { ScreenFolder } from "../screens.js";
import { type Engine, parquetFiles } from "../sql/engine.js";
import { isSoundParquet } from "../sql/sound.js";
import { columnList, TABLES, type Table } from "./columns.js";
import { lostByBaskets, lostByEvidence } from "./month-evidence.js";
import {
  chunksAsRecorded,
  type Derived,
  knownMonths,
  type Month,
  type Months,
  monthFiles,
  readMonths,
  recordMonth,
  saveMonths,
  stampOf,
} from "./months.js";
import { monthNames, partPath, partRows } from "./parts.js";

export const CHUNK_KEY = "query_text, doc_id, chunk_index";

/** Whether every value of every column can be read. */
export function isReadable(engine: Engine, table: Table, path: string): Promise<boolean> {
  return isSoundParquet(engine, path, columnList(TABLES[table]));
}

/** The distinct chunks of the month that its file holds, and how many rows repeat an earlier one. */
export async function countChunks(
  engine: Engine,
  screen: ScreenFolder,
  month: string,
): Promise<{ rows: number; repeats: number }> {
  const [counts] = await engine.rows<{ rows: number; repeats: number }>(
    `SELECT count(*) FILTER (starts_with(day, $month)) AS rows, coalesce(sum(copies - 1), 0) AS repeats
    FROM (SELECT min(date)::VARCHAR AS day, count(*) AS copies FROM ${await partRows(engine, screen, "chunks", month)} GROUP BY ${CHUNK_KEY})`,
    { month },
  );
  return counts ?? { rows: 0, repeats: 0 };
}

export interface Judgement {
  /** `unpublished`: there is no file, and the ledger counts on none. */
  state: "whole" | "unpublished" | "missing" | "unreadable" | "short";
  rows: number;
  repeats: number;
}

export const isLoss = ({ state }: Judgement): boolean => state !== "whole" && state !== "unpublished";

export async function judgeChunks(
  engine: Engine,
  screen: ScreenFolder,
  month: string,
  { chunks, next, lost }: Month = {},
): Promise<Judgement> {
  const path = await partPath(engine, screen, "chunks", month);
  if (!path) return { state: chunks || lost ? "missing" : "unpublished", rows: 0, repeats: 0 };
  if (!(await isReadable(engine, "chunks", path))) return { state: "unreadable", rows: 0, repeats: 0 };
  const counts = await countChunks(engine, screen, month);
  // After a crash around the rename, the ledger counts on the smaller of the two files.
  const expected = Math.min(chunks?.rows ?? 0, next?.rows ?? Number.POSITIVE_INFINITY);
  return { state: lost || counts.rows < expected ? "short" : "whole", ...counts };
}

/** What a derived table holds, and the same worked out from `chunks`. */
const CONTENT: Record<Derived, { held: string; due: (chunks: string) => string }> = {
  chunk_entities: {
    held: `${CHUNK_KEY}, entity_id`,
    due: (chunks) => `SELECT DISTINCT * FROM (SELECT ${CHUNK_KEY}, unnest(entity_ids) FROM ${chunks})`,
  },
  documents: {
    held: "doc_id, chunk_count",
    due: (chunks) => `SELECT doc_id, count(DISTINCT chunk_index) FROM ${chunks} GROUP BY doc_id`,
  },
};

/** What is wrong with a derived table's month, if anything. The month's `chunks` file must be readable. */
export async function judgeDerived(
  engine: Engine,
  screen: ScreenFolder,
  table: Derived,
  month: string,
): Promise<"missing" | "unreadable" | "disagrees" | undefined> {
  const path = await partPath(engine, screen, table, month);
  if (!path) return "missing";
  if (!(await isReadable(engine, table, path))) return "unreadable";
  const held = `SELECT ${CONTENT[table].held} FROM ${parquetFiles([path])}`;
  const due = CONTENT[table].due(await partRows(engine, screen, "chunks", month));
  const differences = await engine.rows(`
    SELECT 1 FROM (SELECT 1 AS side, * FROM (${held}) UNION ALL SELECT -1, * FROM (${due}))
    GROUP BY ${CONTENT[table].held} HAVING sum(side) != 0 LIMIT 1`);
  return differences.length > 0 ? "disagrees" : undefined;
}

/** What stands in for a record that is not there: the months that other files show to be gone or short. */
export async function monthsByEvidence(engine: Engine, screen: ScreenFolder): Promise<Months> {
  const lost = [...(await lostByEvidence(screen)), ...(await lostByBaskets(engine, screen))];
  for (const month of await monthNames(screen, "chunks")) {
    if (await lacksMentionedChunks(engine, screen, month)) lost.push(month);
  }
  return Object.fromEntries(lost.map((month) => [month, { lost: true }]));
}

async function lacksMentionedChunks(engine: Engine, screen: ScreenFolder, month: string): Promise<boolean> {
  const mentions = await partPath(engine, screen, "chunk_entities", month);
  const chunks = await partPath(engine, screen, "chunks", month);
  // A file that is missing or damaged is no evidence, and is judged on its own.
  if (!mentions || !chunks) return false;
  const keysOf = (path: string): string => `SELECT ${CHUNK_KEY} FROM ${parquetFiles([path])}`;
  const lacking = await engine.rows(`${keysOf(mentions)} EXCEPT ${keysOf(chunks)} LIMIT 1`).catch(() => []);
  return lacking.length > 0;
}

/**
 * Brings the record up to date with every `chunks` file that was touched and still has all its rows, and returns the
 * months that have lost some. Reads only touched files. The caller holds the publishing lock.
 */
export async function reviewMonths(engine: Engine, screen: ScreenFolder): Promise<Map<string, Judgement>> {
  let months = await readMonths(screen);
  if (!months) {
    months = await monthsByEvidence(engine, screen);
    await saveMonths(screen, months);
  }
  const losses = new Map<string, Judgement>();
  const files = await monthFiles(screen);
  for (const month of knownMonths(files, months)) {
    const record = months[month];
    if (!record?.lost && chunksAsRecorded(record, files.chunks.get(month))) continue;
    const stamp = await stampOf(screen, "chunks", month);
    const judgement = await judgeChunks(engine, screen, month, record);
    if (isLoss(judgement)) losses.set(month, judgement);
    else await recordMonth(screen, month, stamp && { chunks: { ...stamp, rows: judgement.rows } });
  }
  return losses;
}
