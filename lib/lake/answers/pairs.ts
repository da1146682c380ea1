// A pair is a chunk and one of its companies: what gets a label.

import type { Detection } from "../../bigdata/schemas.js";
import { dateOf, type Window } from "../../planning/windows.js";
import { hashOf } from "../../storage/files.js";
import type { ScreenFolder } from "../screens.js";
import { type Engine, literal, parquetFiles } from "../sql/engine.js";
import { emptyTable, TABLES, type Table } from "../tables/columns.js";
import { partPath, partPaths } from "../tables/parts.js";

export const PAIR_KEY = "doc_id, chunk_index, entity_id";

export interface Pair {
  /** Its place in the order in which pairs are taken. */
  position: string;
  doc_id: string;
  chunk_index: number;
  entity_id: string;
  date: string;
  timestamp: string;
  headline: string | null;
  chunk_text: string;
  detections: Detection[] | null;
  reporting_entities: string[] | null;
}

export interface LabelAnswer {
  label: string;
  quote: string | null;
  reason: string;
}

export interface LabelScope {
  window: Window;
  /** Before this date, a pair that the model has answered badly is left as it is. */
  retriesFrom?: string | undefined;
}

export interface Selection extends LabelScope {
  /** In an order that looks random and never changes, for a trial. Otherwise the oldest come first. */
  isShuffled: boolean;
  /** Takes the labelled ones too, as other labels would. */
  ignoresLabels?: boolean;
  after: string;
}

/** What to select from, also where the screen has no such file. */
export async function tableOf(engine: Engine, screen: ScreenFolder, table: Table): Promise<string> {
  const paths = await partPaths(engine, screen, table);
  return paths.length > 0 ? parquetFiles(paths) : emptyTable(TABLES[table]);
}

export const WITHIN = "date BETWEEN $start::DATE AND $end::DATE";
export const daysIn = ({ start, end }: Window) => ({ start: dateOf(start), end: dateOf(end) });

/** What to select from. A chunk that several texts found makes one pair for each company. */
async function unlabelledPairs(
  engine: Engine,
  screen: ScreenFolder,
  where = "true",
  ignoresLabels = false,
): Promise<string> {
  const labels = ignoresLabels ? emptyTable(TABLES.labels) : await tableOf(engine, screen, "labels");
  return `(SELECT ${PAIR_KEY}, min(date) AS date, min(timestamp) AS timestamp
    FROM ${await tableOf(engine, screen, "chunk_entities")} AS found ANTI JOIN ${labels} AS done USING (${PAIR_KEY})
    WHERE ${where} GROUP BY ALL)`;
}

/**
 * A table of all the screen's unlabelled pairs. That takes every month, so an engine works it out once. The table is
 * named after the engine's paths, which change when it stores a file.
 */
export async function allUnlabelled(engine: Engine, screen: ScreenFolder): Promise<string> {
  const pairs = await unlabelledPairs(engine, screen);
  const table = `unlabelled_${hashOf(pairs)}`;
  await engine.run(`CREATE TEMP TABLE IF NOT EXISTS ${table} AS FROM ${pairs}`);
  return table;
}

/** The unlabelled pairs that a run with this scope asks about. It takes the parameters of `daysIn`. */
export async function pairsToLabel(
  engine: Engine,
  screen: ScreenFolder,
  { retriesFrom, ignoresLabels }: Pick<Selection, "retriesFrom" | "ignoresLabels">,
): Promise<string> {
  const pairs = await unlabelledPairs(engine, screen, WITHIN, ignoresLabels);
  if (retriesFrom === undefined) return pairs;
  const givenUp = `(FROM ${await tableOf(engine, screen, "label_gaps")}
    WHERE reason = 'bad_answer' AND date < ${literal(retriesFrom)}::DATE)`;
  return `(FROM ${pairs} AS pairs ANTI JOIN ${givenUp} AS given_up USING (${PAIR_KEY}))`;
}

export async function countUnlabelled(engine: Engine, screen: ScreenFolder, scope: LabelScope): Promise<number> {
  const sql = `SELECT count(*) AS pairs FROM ${await pairsToLabel(engine, screen, scope)}`;
  return (await engine.rows<{ pairs: number }>(sql, daysIn(scope.window)))[0]?.pairs ?? 0;
}

export interface UnlabelledDay {
  date: string;
  pairs: number;
  /** Those of them that the model refuses or cannot answer. */
  lasting: number;
}

export async function unlabelledDays(engine: Engine, screen: ScreenFolder): Promise<UnlabelledDay[]> {
  return engine.rows<UnlabelledDay>(
    `SELECT strftime(pairs.date, '%Y-%m-%d') AS date, count(*) AS pairs,
      count(*) FILTER (reason IN ('bad_answer', 'rejected')) AS lasting
    FROM ${await allUnlabelled(engine, screen)} AS pairs
    LEFT JOIN ${await tableOf(engine, screen, "label_gaps")} AS gaps USING (${PAIR_KEY}) GROUP BY 1 ORDER BY 1`,
  );
}

export async function countPairs(engine: Engine, screen: ScreenFolder, window: Window): Promise<number> {
  const sql = `SELECT count(*) AS pairs FROM ${await unlabelledPairs(engine, screen, WITHIN, true)}`;
  return (await engine.rows<{ pairs: number }>(sql, daysIn(window)))[0]?.pairs ?? 0;
}

/** The next pairs that have no label, in order. */
export async function nextPairs(
  engine: Engine,
  screen: ScreenFolder,
  selection: Selection,
  most: number,
): Promise<Pair[]> {
  const { window, isShuffled, after } = selection;
  const name = "concat_ws(' ', doc_id, chunk_index, entity_id)";
  const position = `${isShuffled ? `md5(${name})` : "strftime(timestamp, '%Y-%m-%dT%H:%M:%S')"} || ' ' || ${name}`;
  // Only keys are sorted, since sorting that carries the text does not fit in bounded memory.
  await engine.run(
    `CREATE OR REPLACE TEMP TABLE next AS SELECT *, ${position} AS position
    FROM ${await pairsToLabel(engine, screen, selection)} WHERE position > $after ORDER BY position LIMIT ${most}`,
    { ...daysIn(window), after },
  );
  const months = await engine.rows<{ month: string }>("SELECT DISTINCT strftime(date, '%Y-%m') AS month FROM next");
  const pairs = new Map<string, Pair>();
  for (const { month } of months) {
    const path = await partPath(engine, screen, "chunks", month);
    if (!path) continue;
    const rows = await engine.rows<Pair>(`SELECT next.*, headline, chunk_text, detections, reporting_entities
      FROM ${parquetFiles([path])} JOIN next USING (doc_id, chunk_index)`);
    for (const pair of rows) pairs.set(pair.position, pair);
  }
  const order = await engine.rows<{ position: string }>("SELECT position FROM next ORDER BY position");
  return order.flatMap(({ position }) => pairs.get(position) ?? []);
}
