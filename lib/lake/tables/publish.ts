// Every change to a screen's published tables goes through here, one process at a time.

import { sum } from "../../basics/lists.js";
import { type Entry, openGaps, renewedBy } from "../../planning/jobs/coverage.js";
import type { Receipt } from "../../planning/jobs/receipts.js";
import type { OpenJob } from "../../planning/jobs/request.js";
import { isoOf } from "../../planning/windows.js";
import { labelGaps, removeLabels } from "../answers/label-tables.js";
import { spellingsIn } from "../names.js";
import type { JobStore, Survey } from "../runs/job-store.js";
import { readLedger, recordEntry } from "../runs/ledger.js";
import { saveReceipts } from "../runs/receipts.js";
import { ids } from "../runs/records.js";
import type { Report } from "../runs/report.js";
import { runsOf } from "../runs/runs.js";
import { jobKey, removeJob } from "../runs/work.js";
import type { ScreenFolder } from "../screens.js";
import { Engine, parquetFiles } from "../sql/engine.js";
import { type RowOf, rowSource, TABLES, type Table, WHOLE } from "./columns.js";
import { mergeRows, removeDays, removePoorRows, updateNames } from "./merge.js";
import { allAsRecorded, readMonths } from "./months.js";
import { partPath, partPaths, replacePart } from "./parts.js";
import { repairMonths } from "./repair.js";

/** DuckDB spills to disk past this. The process needs room beside it. */
const MEMORY_LIMIT = "512MB";

export function withEngine<T>(screen: ScreenFolder, work: (engine: Engine) => Promise<T>): Promise<T> {
  const memoryLimit = process.env.SMART_BATCHING_MEMORY_LIMIT || MEMORY_LIMIT;
  return Engine.use(
    { scratch: screen.lake.scratch, memoryLimit, threads: 2, unordered: true, keepsFreed: "1MB" },
    work,
  );
}

function publishing<T>(screen: ScreenFolder, work: (engine: Engine) => Promise<T>): Promise<T> {
  return screen.lake.locked(screen.key("publish.lock"), () => withEngine(screen, work));
}

/**
 * Mends tables whose files were deleted, damaged or rewritten, and returns what it did, in sentences. `disown` takes
 * the months that have lost rows out of the ledger; after a crash it is called for them again. The caller must not
 * hold the screen's lock, which a publisher takes after the publishing lock.
 */
export async function repairTables(
  screen: ScreenFolder,
  disown: (months: string[]) => Promise<void>,
): Promise<string[]> {
  if (await allAsRecorded(screen)) return [];
  return screen.lake.locked(screen.key("publish.lock"), async () => {
    // What looked wrong may have been another process in the middle of publishing.
    if (await allAsRecorded(screen)) return [];
    return withEngine(screen, (engine) => repairMonths(engine, screen, disown));
  });
}

/**
 * Rows, then the ledger, then the clearing up: a crash between any two leaves a state that a repeat completes. Returns
 * how many rows the chunks table has gained.
 */
export function writeJobToTables(
  screen: ScreenFolder,
  store: JobStore<OpenJob>,
  describe: (survey: Survey) => Promise<{ entry: Entry; receipts: Receipt[]; finished: boolean }>,
): Promise<number> {
  return publishing(screen, async (engine) => {
    if (!(await store.load())) return 0;
    const { job } = store;
    const survey = store.survey();
    const rows = survey.done.flatMap(({ finding }) => finding.search?.rows ?? []);
    const merged = new Set(await store.records.read("merged", ids));
    const staged = rows
      .filter(({ file }) => !merged.has(file))
      .map(({ file, tagged }) => ({ key: jobKey(screen, job.id, file), tagged, isRefetched: job.refetch }));
    await recordSpellings(screen, survey);
    const rowsBefore = await countRows(screen);
    await mergeRows(engine, screen, staged);
    const added = (await countRows(screen)) - rowsBefore;
    await recordBaskets(engine, screen, job, survey);
    const { entry, receipts, finished } = await describe(survey);
    if (job.refetch && finished) {
      const windows = renewedBy(entry, await readLedger(screen));
      const runIds = [...new Set([entry.runId, ...survey.done.map(({ finding }) => finding.runId)])];
      await removePoorRows(engine, screen, { text: job.text, windows, runIds });
    }
    await saveReceipts(screen, job.id, receipts);
    await recordEntry(screen, entry);
    if (finished) {
      await screen.locked(() => removeJob(screen, job.id));
      return added;
    }
    await store.records.write(
      "merged",
      rows.map(({ file }) => file),
    );
    for (const { key } of staged) await screen.lake.files.remove(key);
    return added;
  });
}

/** From the months' record, which spares reading the files. */
async function countRows(screen: ScreenFolder): Promise<number> {
  return sum(Object.values((await readMonths(screen)) ?? {}), ({ chunks }) => chunks?.rows ?? 0);
}

/** `disown` takes the days out of the ledger first, so that a crash never leaves it claiming rows that are gone. */
export function forgetDays(screen: ScreenFolder, days: readonly string[], disown: () => Promise<void>): Promise<void> {
  return publishing(screen, async (engine) => {
    await disown();
    await removeLabels(engine, screen, days);
    return removeDays(engine, screen, days);
  });
}

async function recordSpellings(screen: ScreenFolder, { done }: Survey): Promise<void> {
  const { service } = await screen.require();
  await spellingsIn(screen.lake, service).update((known) => {
    for (const { named = [], spellings = [] } of done.map(({ finding }) => finding)) {
      for (const [index, id] of named.entries()) if (spellings[index]) known[id] ??= spellings[index];
    }
  });
}

async function recordBaskets(engine: Engine, screen: ScreenFolder, job: OpenJob, { done }: Survey): Promise<void> {
  const rows = done.flatMap(({ id, task, finding: { runId, search } }): RowOf<"baskets">[] => {
    if (task.kind !== "search" || !search || (task.audit && search.returned === 0)) return [];
    const { window, companies, excluded } = task.scope;
    return [
      {
        screen: screen.name,
        query_text: job.text,
        run_id: runId,
        job_id: job.id,
        basket_id: task.label?.id ?? id,
        window_start: isoOf(window.start),
        window_end: isoOf(window.end),
        companies,
        excluded_companies: excluded.length,
        expected_chunks: task.expected,
        max_chunks: search.asked,
        fetched_chunks: search.returned,
        repaired_texts: search.rows?.repaired ?? 0,
      },
    ];
  });
  if (rows.length === 0) return;
  const part = isoOf(job.window.start).slice(0, 7);
  const current = await partPath(engine, screen, "baskets", part);
  await engine.run(`CREATE TEMP TABLE baskets AS FROM ${rowSource(engine, TABLES.baskets, rows)}`);
  const others = current
    ? `UNION ALL BY NAME FROM ${parquetFiles([current])} WHERE job_id NOT IN (SELECT job_id FROM baskets)`
    : "";
  await replacePart(engine, screen, "baskets", part, `(FROM baskets ${others})`);
}

export interface RunCounts {
  fetched: number;
  written: number;
}

/** Counts a run's rows in the tables themselves, so that no crash or retry can skew them, and records its report. */
export function publishReport(
  screen: ScreenFolder,
  runId: string,
  describe: (counts: RunCounts, ledger: Entry[], engine: Engine) => Promise<Report>,
): Promise<Report> {
  const { name } = screen;
  return publishing(screen, async (engine) => {
    // A run with nothing to fetch may still have added companies to the universe.
    await mergeRows(engine, screen, []);
    await updateNames(engine, screen);
    const total = async (table: Table, measure: string): Promise<number> => {
      const paths = await partPaths(engine, screen, table);
      if (paths.length === 0) return 0;
      const sql = `SELECT ${measure} AS total FROM ${parquetFiles(paths)} WHERE run_id = $runId`;
      return (await engine.rows<{ total: number | null }>(sql, { runId }))[0]?.total ?? 0;
    };
    const ledger = await readLedger(screen);
    const counts = {
      fetched: await total("baskets", "sum(fetched_chunks)"),
      written: await total("chunks", "count(*)"),
    };
    const report = await describe(counts, ledger, engine);

    const earlier = (await runsOf(screen)).flatMap((run) => (run.id === runId ? [] : (run.report ?? [])));
    const runs = [report, ...earlier].map((run): RowOf<"runs"> => ({ ...run, gaps: run.gaps.length }));
    const gaps = ledger.flatMap((entry) =>
      openGaps(entry, ledger).map(({ window, expected, ...gap }): RowOf<"gaps"> => {
        const [window_start, window_end] = [isoOf(window.start), isoOf(window.end)];
        const origin = { screen: name, query_text: entry.text, run_id: entry.runId };
        return { ...origin, ...gap, window_start, window_end, expected_chunks: expected };
      }),
    );
    for (const { start, end, ...gap } of report.labels ? await labelGaps(engine, screen) : []) {
      gaps.push({ ...gap, screen: name, window_start: start, window_end: end });
    }
    await replacePart(engine, screen, "runs", WHOLE, rowSource(engine, TABLES.runs, runs));
    await replacePart(engine, screen, "gaps", WHOLE, rowSource(engine, TABLES.gaps, gaps));
    return report;
  });
}
