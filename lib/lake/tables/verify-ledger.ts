// Finds rows for which the ledger has no entry, as when one of its files was deleted.
import { groupBy } from "../../basics/lists.js";
import type { Cell } from "../../planning/task.js";
import { merge, type Window, wholeDays, windowOf } from "../../planning/windows.js";
import { readLedger } from "../runs/ledger.js";
import { readJob } from "../runs/work.js";
import type { ScreenFolder } from "../screens.js";
import type { Engine } from "../sql/engine.js";
import { partRows } from "./parts.js";

export interface Unaccounted {
  month: string;
  rows: number;
  window: Window;
}

/** A row is accounted for if its text was asked on its day for one of its companies. */
export async function unaccountedRows(
  engine: Engine,
  screen: ScreenFolder,
  months: readonly string[],
): Promise<Unaccounted[]> {
  await loadAsked(engine, screen);
  const found: Unaccounted[] = [];
  for (const month of months) {
    const rows = await partRows(engine, screen, "chunks", month, ", file_row_number = true");
    const [result] = await engine.rows<{ rows: number; first: string; last: string }>(`
      WITH mentions AS (
        SELECT file_row_number, coalesce(query_text, '') AS text, epoch(date::DATE) AS day,
          unnest(if(len(entity_ids) > 0, entity_ids, [''])) AS id FROM ${rows}),
      accounted AS (
        SELECT file_row_number FROM mentions SEMI JOIN asked
          ON asked.text = mentions.text AND asked.id = mentions.id AND day BETWEEN start AND stop)
      SELECT count(*) AS rows, min(date::DATE) AS first, max(date::DATE) AS last
      FROM ${rows} ANTI JOIN accounted USING (file_row_number)`);
    if (result?.rows) found.push({ month, rows: result.rows, window: windowOf(result.first, result.last) });
  }
  return found;
}

async function loadAsked(engine: Engine, screen: ScreenFolder): Promise<void> {
  const ids = await screen.records.list(screen.key("work"));
  const jobs = (await Promise.all(ids.map((id) => readJob(screen, id)))).filter((job) => job !== undefined);
  const asked: { text: string | null; cells: Cell[] }[] = [
    ...(await readLedger(screen)).map(({ text, cells, baselines, gaps }) => ({
      text,
      cells: [...cells, ...baselines, ...gaps],
    })),
    ...jobs.map(({ text, companies, window }) => ({ text, cells: [{ companies, window }] })),
  ];
  await engine.run("CREATE TEMP TABLE asked (text VARCHAR, id VARCHAR, start BIGINT, stop BIGINT)");
  for (const [text, own] of groupBy(asked, ({ text }) => text ?? "")) {
    // Years of nights repeat a few lists of companies, whose windows are joined first.
    const byList = groupBy(
      own.flatMap(({ cells }) => cells),
      ({ companies }) => String(companies),
    );
    for (const cells of byList.values()) {
      // The empty id stands for a row that names no company, which only its day can account for.
      const ids = ["", ...cells[0].companies];
      for (const { start, end } of merge(cells.map(({ window }) => wholeDays(window)))) {
        await engine.run(`INSERT INTO asked SELECT $text, unnest($ids), ${start}, ${end}`, { text, ids });
      }
    }
  }
}
