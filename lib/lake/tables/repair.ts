// Makes a screen's tables and its ledger agree again after files were deleted, damaged or rewritten.
import { randomId } from "../../storage/files.js";
import type { ScreenFolder } from "../screens.js";
import type { Engine } from "../sql/engine.js";
import { localFiles, removeFile } from "../sql/local-files.js";
import { rebuildMonth } from "./merge.js";
import { countChunks, type Judgement, judgeDerived, reviewMonths } from "./month-checks.js";
import {
  DERIVED,
  derivedAsRecorded,
  derivedStamps,
  knownMonths,
  monthFiles,
  readMonths,
  recordMonth,
  stampOf,
} from "./months.js";
import { partKey } from "./parts.js";

/** Returns what was done, in sentences. Safe to repeat after a crash. The caller holds the publishing lock. */
export async function repairMonths(
  engine: Engine,
  screen: ScreenFolder,
  disown: (months: string[]) => Promise<void>,
): Promise<string[]> {
  const losses = await reviewMonths(engine, screen);
  // The ledger goes first: once the record accepts what is left, nothing else shows the loss.
  if (losses.size > 0) await disown([...losses.keys()]);
  const notes: string[] = [];
  for (const [month, judgement] of losses) notes.push(await acceptLoss(engine, screen, month, judgement));

  const months = (await readMonths(screen)) ?? {};
  const files = await monthFiles(screen);
  for (const month of knownMonths(files, months)) {
    if (derivedAsRecorded(files, month, months[month])) continue;
    const mended = await alignMonth(engine, screen, month);
    if (!losses.has(month)) notes.push(...mended);
  }
  return notes;
}

async function acceptLoss(
  engine: Engine,
  screen: ScreenFolder,
  month: string,
  { state, rows }: Judgement,
): Promise<string> {
  const { lake } = screen;
  const key = partKey(screen, "chunks", month);
  let what = state === "missing" ? "was missing" : "had lost rows";
  if (state === "unreadable") {
    const aside = screen.key("damaged", `chunks-${month}-${randomId(3)}.damaged`);
    for (const path of await localFiles(engine, lake, [key])) await lake.files.put(engine.scratch.copy(path), aside);
    await removeFile(engine, lake, key);
    what = `could not be read, and was moved to ${lake.where(aside)}`;
  }
  const stamp = await stampOf(screen, "chunks", month);
  await recordMonth(screen, month, stamp && { chunks: { ...stamp, rows } });
  return `chunks/${screen.name}/${month}.parquet ${what}. The days of ${month} count as not done, and a run over them fetches them again.`;
}

/** Brings the two derived tables into line with a month of `chunks`. */
async function alignMonth(engine: Engine, screen: ScreenFolder, month: string): Promise<string[]> {
  if (!(await stampOf(screen, "chunks", month))) {
    for (const table of DERIVED) await removeFile(engine, screen.lake, partKey(screen, table, month));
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
  else
    await recordMonth(screen, month, {
      ...(await readMonths(screen))?.[month],
      derived: await derivedStamps(screen, month),
    });
  return notes;
}
