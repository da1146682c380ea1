// What a drop takes of the extractions from a screen's chunks.
import {
  type ExtractionFolder,
  type ExtractionRun,
  extractionNames,
  removeRun,
  runsUnder,
} from "../lake/answers/extractions.js";
import type { Lake } from "../lake/lake.js";
import type { ScreenFolder } from "../lake/screens.js";
import { EXTRACTION_TABLES } from "../lake/tables/columns.js";
import { partNames } from "../lake/tables/parts.js";
import { withEngine } from "../lake/tables/publish.js";
import type { Cut } from "./cut.js";
import { removeRows } from "./tables.js";

export async function extractionRuns(lake: Lake): Promise<{ folder: ExtractionFolder; run: ExtractionRun }[]> {
  const runs = [];
  for (const name of await extractionNames(lake)) runs.push(...(await runsUnder(lake, name)));
  return runs;
}

async function runsOver(screen: ScreenFolder): Promise<ExtractionFolder[]> {
  const runs = await extractionRuns(screen.lake);
  return runs.filter(({ run }) => run.screen?.name === screen.name).map(({ folder }) => folder);
}

/** The runs whose rows are in the tables now. */
export async function extractionsFrom(screen: ScreenFolder): Promise<ExtractionFolder[]> {
  const current = [];
  for (const folder of await runsOver(screen)) if (await folder.isCurrent()) current.push(folder);
  return current;
}

/** Waits for their rounds to end, and lets none begin, since a round would store what is being removed. */
export function holdingUp<T>([first, ...rest]: readonly ExtractionFolder[], work: () => Promise<T>): Promise<T> {
  return first ? first.locked(() => holdingUp(rest, work)) : work();
}

/** The caller holds them up. */
export async function dropExtractedDays(screen: ScreenFolder, cut: Cut): Promise<void> {
  for (const folder of await extractionsFrom(screen)) {
    await withEngine(screen, async (engine) => {
      for (const table of EXTRACTION_TABLES) {
        for (const part of await partNames(folder, table)) await removeRows(engine, folder, table, part, cut.condition);
      }
    });
  }
}

/** Their earlier runs go too, or a new screen of the same name would be charged with them. */
export async function dropExtractions(screen: ScreenFolder): Promise<void> {
  for (const folder of await runsOver(screen)) await removeRun(folder);
}
