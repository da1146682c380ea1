// Removes a screen's earlier days, or all of it. The caller holds the drop lock and has recorded the drop as begun, and
// no run is at work on those days. Each step is safe to repeat, and the record goes last.
import { recordDrop, saveBegunDrop } from "../lake/runs/dropped.js";
import { disownMonths, readEntries } from "../lake/runs/ledger.js";
import type { ScreenFolder } from "../lake/screens.js";
import { EXTRACTION_TABLES, TABLE_NAMES } from "../lake/tables/columns.js";
import { repairTables, withEngine } from "../lake/tables/publish.js";
import { ageOf } from "../planning/jobs/coverage.js";
import { dropAnswers } from "./answers.js";
import { Cut } from "./cut.js";
import { dropExtractedDays, dropExtractions, extractionsFrom, holdingUp } from "./extractions.js";
import { dropJobs, jobsTouchedBy } from "./jobs.js";
import { dropRows } from "./tables.js";

/** An extraction may have the name of a screen that it has nothing to do with. */
export const SCREEN_TABLES = TABLE_NAMES.filter((table) => !EXTRACTION_TABLES.some((other) => other === table));

const publishing = <T>(screen: ScreenFolder, work: () => Promise<T>): Promise<T> =>
  screen.lake.locked(screen.key("publish.lock"), work);

/** Returns how many answers went. */
export async function dropDays(screen: ScreenFolder, before: number): Promise<number> {
  const cut = new Cut(before);
  await repairTables(screen, (months) => disownMonths(screen, months));
  const answers = await holdingUp(await extractionsFrom(screen), async () => {
    // The ledger goes first, so that it never claims rows which are gone.
    await publishing(screen, async () => {
      await withEngine(screen, async (engine) => {
        await recordDrop(screen, { before, at: await timeAfterAllJobs(screen, cut) });
        await dropJobs(engine, screen, cut, before);
      });
    });
    const removed = await dropAnswers(screen, cut);
    await dropExtractedDays(screen, cut);
    await publishing(screen, () => withEngine(screen, (engine) => dropRows(engine, screen, cut, before)));
    return removed;
  });
  await saveBegunDrop(screen, undefined);
  return answers;
}

/** A job may have been made on a machine whose clock is ahead of this one's. */
async function timeAfterAllJobs(screen: ScreenFolder, cut: Cut): Promise<number> {
  const entries = (await readEntries(screen)).filter(({ cells }) =>
    cells.some(({ window }) => cut.takesSomeOf(window)),
  );
  const open = (await jobsTouchedBy(screen, cut)).map(({ job }) => job?.createdAt ?? 0);
  return [...entries.map(ageOf), ...open].reduce((a, b) => Math.max(a, b), Date.now());
}

/** Returns how many answers went. */
export async function dropScreen(screen: ScreenFolder): Promise<number> {
  const { files, records } = screen.lake;
  return holdingUp(await extractionsFrom(screen), async () => {
    const answers = await dropAnswers(screen, new Cut());
    await dropExtractions(screen);
    await publishing(screen, async () => {
      for (const table of SCREEN_TABLES) await files.remove(`${table}/${screen.name}`);
      await files.remove(screen.key());
      await records.remove(screen.key());
    });
    return answers;
  });
}
