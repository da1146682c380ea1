// Merges staged rows into a screen's monthly files. A month is rewritten whole and put in place in one step, so nights never
// pile up as small files, no file ever vanishes from under a glob, and no reader sees a chunk twice.
import { z } from "zod";
import { dateOf, type Window } from "../../planning/windows.js";
import { ignoreDamage } from "../../storage/json.js";
import { removeLabelsOf } from "../answers/label-tables.js";
import { bestNames } from "../names.js";
import type { ScreenFolder } from "../screens.js";
import { type Engine, parquetFiles } from "../sql/engine.js";
import { localFiles, storeFile } from "../sql/local-files.js";
import { rowSource, writeParquet } from "./columns.js";
import { CHUNK_KEY, reviewMonths } from "./month-checks.js";
import {
  chunksAsRecorded,
  derivedAsRecorded,
  derivedStamps,
  monthFiles,
  readMonths,
  recordMonth,
  stampOf,
} from "./months.js";
import { monthNames, partKey, partPath, partPaths, partRows, replacePart } from "./parts.js";
import { lacksCompanies, lacksOf, lacksText } from "./poor-rows.js";

export interface Staged {
  key: string;
  /** How many companies the screen had when the rows were tagged. */
  tagged: number;
  /** Set for a refetch, whose rows take the place of those that lack something. */
  isRefetched?: boolean | undefined;
}

const SAME_CHUNK = (a: string, b: string): string =>
  `${a}.doc_id = ${b}.doc_id AND ${a}.chunk_index = ${b}.chunk_index AND ${a}.query_text IS NOT DISTINCT FROM ${b}.query_text`;

/** Safe to repeat: rows that the lake already has are left as they are. The caller holds the publishing lock. */
export async function mergeRows(engine: Engine, screen: ScreenFolder, staged: readonly Staged[]): Promise<void> {
  const { lake, records } = screen;
  await reviewMonths(engine, screen);
  const { ids: companies } = await screen.companies();
  const marker = screen.key("tagged.json");
  // If the marker is damaged, all rows are tagged anew.
  const before = await records.read(marker, z.int()).catch((error: unknown) => ignoreDamage(error) ?? 0);
  const tagged = Math.min(before ?? companies.length, ...new Set(staged.map((rows) => rows.tagged)));
  if (tagged !== before) await records.write(marker, tagged);
  if (staged.length === 0 && tagged === companies.length) return;

  await loadNames(engine, screen);
  const files = await localFiles(engine, lake, staged.map(({ key }) => key).sort());
  if (files.length > 0) await addRows(engine, screen, files);
  if (staged.some(({ isRefetched }) => isRefetched)) await replacePoorRows(engine, screen, files);
  if (tagged === companies.length) return;
  await engine.run("CREATE TEMP TABLE added AS SELECT unnest($ids) AS id", { ids: companies.slice(tagged) });
  for (const month of await monthNames(screen, "chunks")) await tagAdded(engine, screen, month);
  await records.write(marker, companies.length);
}

async function loadNames(engine: Engine, screen: ScreenFolder): Promise<void> {
  const source = rowSource(engine, { id: "VARCHAR", name: "VARCHAR" }, await bestNames(screen));
  await engine.run(`CREATE TEMP TABLE IF NOT EXISTS names AS FROM ${source}`);
}

/** Gives each company the same name in every month, once a better one is known. The caller holds the publishing lock. */
export async function updateNames(engine: Engine, screen: ScreenFolder): Promise<void> {
  const paths = await partPaths(engine, screen, "chunk_entities");
  if (paths.length === 0) return;
  await loadNames(engine, screen);
  const stale = await engine.rows<{ part: string }>(`SELECT DISTINCT strftime(date, '%Y-%m') AS part
    FROM ${parquetFiles(paths)} JOIN names ON id = entity_id WHERE entity_name IS DISTINCT FROM name`);
  for (const { part } of stale) {
    const rows = await partRows(engine, screen, "chunk_entities", part);
    const renamed = `(SELECT * REPLACE (coalesce(name, entity_name) AS entity_name) FROM ${rows} LEFT JOIN names ON id = entity_id)`;
    const record = (await readMonths(screen))?.[part];
    const agreed = derivedAsRecorded(await monthFiles(screen), part, record);
    await replacePart(engine, screen, "chunk_entities", part, renamed);
    if (agreed) await recordMonth(screen, part, { ...record, derived: await derivedStamps(screen, part) });
  }
}

async function addRows(engine: Engine, screen: ScreenFolder, files: readonly string[]): Promise<void> {
  const published = await partPaths(engine, screen, "chunks");
  const numbered = (paths: readonly string[]): string =>
    parquetFiles(paths, ", filename = true, file_row_number = true");
  // Only keys are grouped: grouping that carries the text does not fit in bounded memory. The most relevant copy wins,
  // then the first by basket, so the result does not depend on the order in which replies came.
  await engine.run(`
    CREATE TEMP TABLE winners AS
    SELECT best.file, best.position, best.month FROM (
      SELECT query_text, doc_id, chunk_index, min({
        rank: -chunk_relevance, file: file_index, position: file_row_number, month: strftime(date, '%Y-%m')
      }) AS best
      FROM ${numbered(files)} GROUP BY ALL
    ) AS fresh
    ${published.length > 0 ? `ANTI JOIN ${parquetFiles(published)} AS old ON ${SAME_CHUNK("fresh", "old")}` : ""}`);
  await engine.run("CREATE TEMP TABLE files AS SELECT unnest($files) AS path, unnest(range(len($files))) AS file", {
    files,
  });

  const months = await engine.rows<{ month: string; paths: string[] }>(
    "SELECT month, list(path ORDER BY file) AS paths FROM (SELECT DISTINCT month, file FROM winners) JOIN files USING (file) GROUP BY month ORDER BY month",
  );
  for (const { month, paths } of months) {
    await engine.run(
      "CREATE OR REPLACE TEMP TABLE kept AS SELECT list_position($paths, path) - 1 AS file, position FROM winners JOIN files USING (file) WHERE month = $month",
      { month, paths },
    );
    const current = await partPath(engine, screen, "chunks", month);
    const fresh = `SELECT * EXCLUDE (filename, file_row_number) FROM ${numbered(paths)} AS staged
      SEMI JOIN kept ON kept.file = staged.file_index AND kept.position = staged.file_row_number`;
    const old = current ? `FROM ${parquetFiles([current])} UNION ALL BY NAME` : "";
    await replaceMonth(engine, screen, month, `(${old} ${fresh})`);
  }
}

/** A sound row always stays. One that lacks something gives way to a new copy that is no worse. */
async function replacePoorRows(engine: Engine, screen: ScreenFolder, files: readonly string[]): Promise<void> {
  const staged = parquetFiles(files, ", filename = true, file_row_number = true");
  const months = await engine.rows<{ month: string }>(
    `SELECT DISTINCT strftime(date, '%Y-%m') AS month FROM ${staged}`,
  );
  for (const { month } of months) {
    const current = await partPath(engine, screen, "chunks", month);
    if (!current) continue;
    const rows = parquetFiles([current]);
    const keysOf = (source: string, more = ""): string =>
      `(SELECT ${CHUNK_KEY}, run_id, ${lacksOf("one")} AS lacks ${more} FROM ${source} AS one)`;
    await engine.run(`
      CREATE OR REPLACE TEMP TABLE better AS
      SELECT old.query_text, old.doc_id, old.chunk_index,
        min({lacks: fresh.lacks, file: fresh.filename, position: fresh.file_row_number}) AS best
      FROM ${keysOf(rows)} AS old JOIN ${keysOf(staged, ", filename, file_row_number")} AS fresh ON ${SAME_CHUNK("old", "fresh")}
      WHERE old.lacks > 0 AND (fresh.lacks < old.lacks OR (fresh.lacks = old.lacks AND fresh.run_id <> old.run_id))
      GROUP BY ALL`);
    if ((await engine.rows("FROM better LIMIT 1")).length === 0) continue;
    // The labels go first, since a repeat after a crash would no longer find the rows that they were made from.
    await removeLabelsOf(engine, screen, month, "better");
    const others = `FROM ${rows} AS old ANTI JOIN better ON ${SAME_CHUNK("old", "better")}`;
    const fresh = `SELECT * EXCLUDE (filename, file_row_number) FROM ${staged} AS staged
      SEMI JOIN better ON best.file = staged.filename AND best.position = staged.file_row_number`;
    await replaceMonth(engine, screen, month, `(${others} UNION ALL BY NAME ${fresh})`);
  }
}

/** What a refetch has bought anew, in all that the lake had of it. */
export interface Renewed {
  text: string | null;
  windows: readonly Window[];
  /** The runs that have fetched it. */
  runIds: readonly string[];
}

/** Removes rows without text or companies that a refetch did not bring again, as a sample may not. */
export async function removePoorRows(engine: Engine, screen: ScreenFolder, renewed: Renewed): Promise<void> {
  const { match } = (await screen.require()).filters;
  for (const { start, end } of renewed.windows) {
    const [first, last] = [dateOf(start), dateOf(end)];
    const months = (await monthNames(screen, "chunks")).filter((month) => month >= first.slice(0, 7) && month <= last);
    for (const month of months) {
      const rows = await partRows(engine, screen, "chunks", month);
      await engine.run(
        `CREATE OR REPLACE TEMP TABLE poor AS SELECT ${CHUNK_KEY} FROM ${rows} AS old
        WHERE date BETWEEN $first::DATE AND $last::DATE AND coalesce(query_text, '') = $text
          AND NOT list_contains($runIds, run_id) AND (${lacksText("old")} OR ${lacksCompanies("old", match)})`,
        { first, last, text: renewed.text ?? "", runIds: [...renewed.runIds] },
      );
      if ((await engine.rows("FROM poor LIMIT 1")).length === 0) continue;
      await loadNames(engine, screen);
      await removeLabelsOf(engine, screen, month, "poor");
      await replaceMonth(engine, screen, month, `(FROM ${rows} AS old ANTI JOIN poor ON ${SAME_CHUNK("old", "poor")})`);
    }
  }
}

/** Adds companies that have joined the universe to the rows that name them. */
async function tagAdded(engine: Engine, screen: ScreenFolder, month: string): Promise<void> {
  const rows = await partRows(engine, screen, "chunks", month, ", file_row_number = true");
  const { match } = (await screen.require()).filters;
  // Which companies a headline matched is worked out from the reply, and cannot be told from a row.
  if (match === "headline") return;
  const candidates = match === "filer" ? "[{id: filer, start: 0} FOR filer IN reporting_entities]" : "detections";
  await engine.run(`
    CREATE OR REPLACE TEMP TABLE tags AS
    SELECT position, list(DISTINCT found.id) FILTER (found.id IN (FROM added)) AS ids,
      arg_min(found.id, found.start) AS first
    FROM (SELECT file_row_number AS position, entity_ids, unnest(${candidates}) AS found FROM ${rows})
    WHERE found.id IN (FROM added) OR list_contains(entity_ids, found.id)
    GROUP BY position HAVING bool_or(NOT list_contains(entity_ids, found.id))`);
  if ((await engine.rows("FROM tags LIMIT 1")).length === 0) return;
  const tagged = `(SELECT chunks.* REPLACE (
      list_sort(list_distinct(list_concat(entity_ids, ids))) AS entity_ids,
      coalesce(first, primary_entity_id) AS primary_entity_id)
    FROM ${rows} AS chunks LEFT JOIN tags ON position = file_row_number)`;
  await replaceMonth(engine, screen, month, tagged);
}

/** Removes the rows of some days. The caller holds the publishing lock. */
export async function removeDays(engine: Engine, screen: ScreenFolder, days: readonly string[]): Promise<void> {
  const months = (await monthNames(screen, "chunks")).filter((month) => days.some((day) => day.startsWith(month)));
  if (months.length === 0) return;
  await reviewMonths(engine, screen);
  await loadNames(engine, screen);
  await engine.run("CREATE TEMP TABLE days AS SELECT unnest($days)::DATE AS date", { days });
  for (const month of months) {
    const rows = await partRows(engine, screen, "chunks", month);
    await replaceMonth(engine, screen, month, `(FROM ${rows} ANTI JOIN days USING (date))`);
  }
}

/** Writes a month's three files anew from its chunks, each chunk once. The caller holds the publishing lock. */
export async function rebuildMonth(engine: Engine, screen: ScreenFolder, month: string): Promise<void> {
  await loadNames(engine, screen);
  const rows = await partRows(engine, screen, "chunks", month, ", file_row_number = true");
  const firsts = `(SELECT min(file_row_number) AS file_row_number FROM ${rows} GROUP BY ${CHUNK_KEY})`;
  await replaceMonth(engine, screen, month, `(FROM ${rows} SEMI JOIN ${firsts} USING (file_row_number))`);
}

/** The record must have been reviewed under the same lock, so that a file which differs from it has lost rows. */
async function replaceMonth(engine: Engine, screen: ScreenFolder, part: string, source: string): Promise<void> {
  const written = await writeParquet(engine, "chunks", source);
  const chunks = parquetFiles([written]);
  const [{ rows } = { rows: 0 }] = await engine.rows<{ rows: number }>(`SELECT count(*) AS rows FROM ${chunks}`);
  const next = { size: engine.scratch.sizeOf(written), modified: Date.now(), rows };
  const before = (await readMonths(screen))?.[part];
  // A file that went while a run was open is written anew here, which must not hide the loss.
  const lost = before && (before.lost || !chunksAsRecorded(before, await stampOf(screen, "chunks", part)));
  await recordMonth(screen, part, { chunks: before?.chunks, next, lost });

  const entities = `(SELECT mentions.*, names.name AS entity_name
    FROM (SELECT *, unnest(entity_ids) AS entity_id FROM ${chunks}) AS mentions LEFT JOIN names ON names.id = entity_id)`;
  await replacePart(engine, screen, "chunk_entities", part, entities);
  const documents = `(
    WITH totals AS (
      SELECT min(position) AS position, count(DISTINCT chunk_index)::INTEGER AS chunk_count,
        list_sort(list_distinct(list(id))) AS entity_ids
      FROM (SELECT doc_id, chunk_index, file_row_number AS position, unnest(list_append(entity_ids, NULL)) AS id
        FROM ${parquetFiles([written], ", file_row_number = true")})
      GROUP BY doc_id)
    SELECT chunks.* EXCLUDE (entity_ids), totals.*
    FROM ${parquetFiles([written], ", file_row_number = true")} AS chunks JOIN totals ON position = file_row_number)`;
  await replacePart(engine, screen, "documents", part, documents);
  // The chunks go last. Until they are in place a repeat finds the same new rows, and writes all three again.
  await storeFile(engine, screen.lake, written, partKey(screen, "chunks", part));
  // Only the storage knows the file's time. The size stays ours, so that a file which went meanwhile shows as lost.
  const { modified } = (await stampOf(screen, "chunks", part)) ?? next;
  await recordMonth(screen, part, { chunks: { ...next, modified }, derived: await derivedStamps(screen, part), lost });
}
