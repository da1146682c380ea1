// Writes a screen's `labels` and `label_gaps`.

import type { GapReport } from "../runs/report.js";
import type { ScreenFolder } from "../screens.js";
import { type Engine, parquetFiles } from "../sql/engine.js";
import { type RowOf, rowSource, TABLES, WHOLE } from "../tables/columns.js";
import { monthNames, partPath, partRows, replacePart } from "../tables/parts.js";
import type { LabelScope } from "./pairs.js";
import { allUnlabelled, daysIn, PAIR_KEY, tableOf, WITHIN } from "./pairs.js";
import { questionOf, readLabelling, withLabelsLocked } from "./saved-labels.js";

/** The reason for a pair that lay outside every run's range, or beyond a trial's limit. It makes no run incomplete. */
export const NOT_ASKED = "not_asked";
/** A report lists failed pairs one by one up to this many, and otherwise by month. */
const PAIRS_LISTED = 1000;

export interface LabelRows {
  labels: RowOf<"labels">[];
  gaps: RowOf<"label_gaps">[];
}

/** Safe to repeat. Writes nothing if the screen has been given another question meanwhile. */
export function publishLabels(engine: Engine, screen: ScreenFolder, question: string, rows: LabelRows): Promise<void> {
  return withLabelsLocked(screen, async () => {
    const labelling = await readLabelling(screen);
    if (!labelling || questionOf(labelling) !== question) return;
    await engine.run(`CREATE TEMP TABLE fresh AS FROM ${rowSource(engine, TABLES.labels, rows.labels)}`);
    // The gaps go first, so that no pair ever has both a row and a gap.
    if (rows.gaps.length > 0 || (await partPath(engine, screen, "label_gaps", WHOLE))) {
      const failed = rowSource(engine, TABLES.label_gaps, rows.gaps);
      const others = `FROM ${await tableOf(engine, screen, "label_gaps")} AS old
        ANTI JOIN fresh USING (${PAIR_KEY}) ANTI JOIN ${failed} AS failed USING (${PAIR_KEY})`;
      await replacePart(engine, screen, "label_gaps", WHOLE, `(${others} UNION ALL BY NAME FROM ${failed})`);
    }
    for (const month of new Set(rows.labels.map(({ date }) => String(date).slice(0, 7)))) {
      const path = await partPath(engine, screen, "labels", month);
      const added = `FROM (FROM fresh WHERE strftime(date, '%Y-%m') = '${month}') AS added`;
      const old = path && parquetFiles([path]);
      const all = old ? `FROM ${old} UNION ALL BY NAME ${added} ANTI JOIN ${old} AS old USING (${PAIR_KEY})` : added;
      await replacePart(engine, screen, "labels", month, `(${all})`);
    }
  });
}

export interface Closing {
  runId: string;
  /** The range that the run was to label, and why its other pairs have no label. Nothing if it was to label none. */
  asked?: (LabelScope & { reason: string; message: string }) | undefined;
}

/** Gives every pair without a label its row in `label_gaps`. */
export function recordLabelGaps(engine: Engine, screen: ScreenFolder, { runId, asked }: Closing): Promise<void> {
  return withLabelsLocked(screen, async () => {
    const isAsked = `$isAsked AND ${WITHIN.replace("date", "pairs.date")} AND old.run_id IS DISTINCT FROM $runId
      AND NOT (old.reason IS NOT DISTINCT FROM 'bad_answer' AND pairs.date < $retriesFrom::DATE)`;
    await engine.run(
      `CREATE TEMP TABLE label_gaps AS
      SELECT $screen AS screen, ${PAIR_KEY}, pairs.date,
        CASE WHEN ${isAsked} THEN $reason ELSE coalesce(old.reason, '${NOT_ASKED}') END AS reason,
        CASE WHEN ${isAsked} THEN $message ELSE coalesce(old.message, 'No run has asked for its label.') END AS message,
        CASE WHEN ${isAsked} THEN $runId ELSE old.run_id END AS run_id
      FROM ${await allUnlabelled(engine, screen)} AS pairs
      LEFT JOIN ${await tableOf(engine, screen, "label_gaps")} AS old USING (${PAIR_KEY})`,
      {
        ...daysIn(asked?.window ?? { start: 0, end: 0 }),
        retriesFrom: asked?.retriesFrom ?? "0001-01-01",
        isAsked: asked !== undefined,
        reason: asked?.reason ?? "",
        message: asked?.message ?? "",
        screen: screen.name,
        runId,
      },
    );
    await replacePart(engine, screen, "label_gaps", WHOLE, "label_gaps");
  });
}

type LabelGap = GapReport & { run_id: string };

/** The gaps that runs have left, by month and reason. Those of one run come pair by pair where they are few. */
export async function labelGaps(engine: Engine, screen: ScreenFolder, runId?: string): Promise<LabelGap[]> {
  const gaps = await tableOf(engine, screen, "label_gaps");
  const isListed = `$runId <> '' AND count(*) OVER (PARTITION BY reason) <= ${PAIRS_LISTED}
    AND reason IN ('bad_answer', 'rejected', 'error')`;
  const rows = await engine.rows<LabelGap & { pair: { doc_id: string; chunk_index: number } | null }>(
    `SELECT NULL AS query_text, strftime(min(date), '%Y-%m-%dT00:00:00Z') AS start,
      strftime(max(date), '%Y-%m-%dT23:59:59Z') AS "end", list(DISTINCT entity_id ORDER BY entity_id) AS companies,
      reason, 'No label. ' || min(message) AS message, count(*) AS expected_chunks, max(run_id) AS run_id, pair
    FROM (SELECT *, CASE WHEN ${isListed} THEN {doc_id: doc_id, chunk_index: chunk_index} END AS pair
      FROM ${gaps} WHERE reason <> '${NOT_ASKED}' AND $runId IN ('', run_id))
    GROUP BY strftime(date, '%Y-%m'), reason, pair ORDER BY start, reason, pair`,
    { runId: runId ?? "" },
  );
  return rows.map(({ pair, ...gap }) => ({ ...gap, ...pair, step: "label" }));
}

export interface LabelCounts {
  /** Pairs with a label, and without one. */
  labelled: number;
  missing: number;
  /** The labels that one run wrote. */
  written: number;
}

export async function countLabels(engine: Engine, screen: ScreenFolder, runId = ""): Promise<LabelCounts> {
  const [counts] = await engine.rows<LabelCounts>(
    `SELECT count(*) AS labelled, (SELECT count(*) FROM ${await allUnlabelled(engine, screen)}) AS missing,
      count(*) FILTER (run_id = $runId) AS written
    FROM ${await tableOf(engine, screen, "labels")}`,
    { runId },
  );
  return counts ?? { labelled: 0, missing: 0, written: 0 };
}

/** For days whose chunks are about to change. The answers stay, so unchanged passages are labelled again for nothing. */
export function removeLabels(engine: Engine, screen: ScreenFolder, days: readonly string[]): Promise<void> {
  return withLabelsLocked(screen, async () => {
    const months = (await monthNames(screen, "labels")).filter((month) => days.some((day) => day.startsWith(month)));
    if (months.length === 0) return;
    await engine.run("CREATE TEMP TABLE changed AS SELECT unnest($days)::DATE AS date", { days });
    for (const month of months) {
      const rows = await partRows(engine, screen, "labels", month);
      await replacePart(engine, screen, "labels", month, `(FROM ${rows} ANTI JOIN changed USING (date))`);
    }
  });
}

/** The same for single chunks of a month, which the table `chunks` lists. Their failures are forgotten too. */
export function removeLabelsOf(engine: Engine, screen: ScreenFolder, month: string, chunks: string): Promise<void> {
  return withLabelsLocked(screen, async () => {
    for (const [table, part] of [
      ["labels", month],
      ["label_gaps", WHOLE],
    ] as const) {
      const path = await partPath(engine, screen, table, part);
      if (!path) continue;
      const others = `(FROM ${parquetFiles([path])} ANTI JOIN ${chunks} USING (doc_id, chunk_index))`;
      await replacePart(engine, screen, table, part, others);
    }
  });
}
