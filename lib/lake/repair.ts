// Makes a screen's tables and its ledger agree again after files were deleted, damaged or rewritten.
import { existsSync, rmSync } from "node:fs";
import { install, randomId } from "../storage/files.js";
import type { Engine } from "./engine.js";
import { rebuildMonth } from "./merge.js";
import { countChunks, type Judgement, judgeDerived, reviewMonths } from "./month-checks.js";
import {
  DERIVED,
  derivedAsRecorded,
  derivedStamps,
  knownMonths,
  monthPath,
  readMonths,
  recordMonth,
  stampOf,
} from "./months.js";
import type { ScreenFolder } from "./screens.js";

/** Returns what was done, in sentences. Safe to repeat after a crash. The caller holds the publishing lock. */
export async function repairMonths(
  engine: Engine,
  screen: ScreenFolder,
  disown: (months: string[]) => void,
): Promise<string[]> {
  const losses = await reviewMonths(engine, screen);
  // The ledger goes first: once the record accepts what is left, nothing else shows the loss.
  if (losses.size > 0) disown([...losses.keys()]);
  const notes = [...losses].map(([month, judgement]) => acceptLoss(screen, month, judgement));

  const months = readMonths(screen) ?? {};
  for (const month of knownMonths(screen, months)) {
    if (derivedAsRecorded(screen, month, months[month])) continue;
    const mended = await alignMonth(engine, screen, month);
    if (!losses.has(month)) notes.push(...mended);
  }
  return notes;
}

function acceptLoss(screen: ScreenFolder, month: string, { state, rows }: Judgement): string {
  const path = monthPath(screen, "chunks", month);
  let what = state === "missing" ? "was missing" : "had lost rows";
  if (state === "unreadable") {
    const aside = screen.path("damaged", `chunks-${month}-${randomId(3)}.damaged`);
    install(path, aside);
    what = `could not be read, and was moved to ${aside}`;
  }
  const stamp = stampOf(path);
  recordMonth(screen, month, stamp && { chunks: { ...stamp, rows } });
  return `chunks/${screen.name}/${month}.parquet ${what}. The days of ${month} count as not done, and a run over them fetches them again.`;
}

/** Brings the two derived tables into line with a month of `chunks`. */
async function alignMonth(engine: Engine, screen: ScreenFolder, month: string): Promise<string[]> {
  if (!existsSync(monthPath(screen, "chunks", month))) {
    for (const table of DERIVED) rmSync(monthPath(screen, table, month), { force: true });
    return [];
  }
  const notes: string[] = [];
  const { repeats } = await countChunks(engine, screen, month);
  if (repeats > 0) notes.push(`chunks/${screen.name}/${month}.parquet held some rows twice. The repeats were removed.`);
  for (const table of DERIVED) {
    const fault = await judgeDerived(engine, screen, table, month);
    if (!fault) continue;
    const what = { missing: "was missing", unreadable: "could not be read", disagrees: "did not agree with chunks" };
    notes.push(`${table}/${screen.name}/${month}.parquet ${what[fault]}. It was rebuilt from chunks, at no cost.`);
  }
  if (notes.length > 0) await rebuildMonth(engine, screen, month);
  else recordMonth(screen, month, { ...readMonths(screen)?.[month], derived: derivedStamps(screen, month) });
  return notes;
}
