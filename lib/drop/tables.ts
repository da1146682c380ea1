// Removes days from a screen's tables. Each step is safe to repeat.
import { withLabelsLocked } from "../lake/answers/saved-labels.js";
import type { ScreenFolder } from "../lake/screens.js";
import { type Engine, parquetFiles } from "../lake/sql/engine.js";
import { removeFile } from "../lake/sql/local-files.js";
import { LABEL_TABLES, type Table, WHOLE } from "../lake/tables/columns.js";
import { removeDays } from "../lake/tables/merge.js";
import { DERIVED, knownMonths, monthFiles, readMonths, recordMonth } from "../lake/tables/months.js";
import { isMonth, partKey, partNames, partPath, replacePart } from "../lake/tables/parts.js";
import { isoOf } from "../planning/windows.js";
import type { Cut } from "./cut.js";
import { usesFolder } from "./uses.js";

type Owner = Pick<ScreenFolder, "lake" | "name">;

/** The caller holds the publishing lock, and has repaired the tables. */
export async function dropRows(engine: Engine, screen: ScreenFolder, cut: Cut, before: number): Promise<void> {
  await withLabelsLocked(screen, () => dropLabels(engine, screen, cut));
  await dropChunks(engine, screen, cut);
  await removeRows(engine, screen, "gaps", WHOLE, `window_end < '${isoOf(before)}'::TIMESTAMPTZ`);
  await dropDamagedCopies(screen, cut);
  const { files } = screen.lake;
  for (const month of await files.folders(usesFolder(screen))) {
    if (cut.takesAllOf(month)) await files.remove(`${usesFolder(screen)}/${month}`);
  }
}

async function dropLabels(engine: Engine, screen: ScreenFolder, cut: Cut): Promise<void> {
  for (const table of LABEL_TABLES) {
    for (const part of await partNames(screen, table)) {
      if (isMonth(part) && cut.takesAllOf(part)) await removeFile(engine, screen.lake, partKey(screen, table, part));
      else if (!isMonth(part) || cut.touches(part)) await removeRows(engine, screen, table, part, cut.condition);
    }
  }
}

async function dropChunks(engine: Engine, screen: ScreenFolder, cut: Cut): Promise<void> {
  const months = knownMonths(await monthFiles(screen), (await readMonths(screen)) ?? {});
  for (const month of months.filter((one) => cut.touches(one))) {
    if (cut.takesAllOf(month)) {
      for (const table of [...DERIVED, "chunks"] as const)
        await removeFile(engine, screen.lake, partKey(screen, table, month));
      await recordMonth(screen, month, undefined);
    } else if (await hasRows(engine, screen, "chunks", month, cut.condition)) {
      await removeDays(engine, screen, cut.daysOfLastMonth());
    }
  }
}

/** Such a file cannot be shortened, so it goes if any of its month does. */
async function dropDamagedCopies(screen: ScreenFolder, cut: Cut): Promise<void> {
  const { files } = screen.lake;
  for (const { name } of await files.list(screen.key("damaged"))) {
    const month = /-(\d{4}-\d\d)-/.exec(name)?.[1];
    if (month === undefined || cut.touches(month)) await files.remove(screen.key("damaged", name));
  }
}

async function hasRows(engine: Engine, owner: Owner, table: Table, part: string, condition: string): Promise<boolean> {
  const path = await partPath(engine, owner, table, part);
  if (!path) return false;
  return (await engine.rows(`SELECT 1 FROM ${parquetFiles([path])} WHERE ${condition} LIMIT 1`)).length > 0;
}

/** A part that is left without rows stays, so that a glob of the table still finds a file. */
export async function removeRows(
  engine: Engine,
  owner: Owner,
  table: Table,
  part: string,
  condition: string,
): Promise<void> {
  const path = await partPath(engine, owner, table, part);
  if (!path || !(await hasRows(engine, owner, table, part, condition))) return;
  await replacePart(engine, owner, table, part, `(FROM ${parquetFiles([path])} WHERE (${condition}) IS NOT TRUE)`);
}
