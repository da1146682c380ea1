// Which stored answers a screen's pairs would use. An answer's key is a hash of its masked passage, so this can only be
// found by masking. Each month's keys are kept, so that a nightly drop masks only the pairs that are new.
import { mapGently } from "../basics/gently.js";
import { PAIR_KEY, type Pair } from "../lake/answers/pairs.js";
import type { ScreenFolder } from "../lake/screens.js";
import { type Engine, literal, PARQUET, parquetFiles } from "../lake/sql/engine.js";
import { localFile, removeFile, storeFile } from "../lake/sql/local-files.js";
import { Spool } from "../lake/sql/spool.js";
import { emptyTable } from "../lake/tables/columns.js";
import { isReadable } from "../lake/tables/month-checks.js";
import { stampOf } from "../lake/tables/months.js";
import { partPath } from "../lake/tables/parts.js";
import { companiesIn } from "../questions/companies.js";
import { PAIRS_A_ROUND } from "../questions/labels/next-questions.js";
import { maskPair } from "../questions/labels/prompt.js";
import { hashOf } from "../storage/files.js";

/** `pair` stands for all that shapes the key, and `passage` for the chunk's text. All three are hashes. */
const USES = { pair: "VARCHAR", date: "DATE", passage: "VARCHAR", key: "VARCHAR" };
export const NO_USES = emptyTable(USES);

export const usesFolder = (screen: ScreenFolder): string => screen.key("uses");

/** What to select a month's chunks from. Nothing if its file is gone or damaged. */
export async function readableChunks(engine: Engine, screen: ScreenFolder, month: string): Promise<string | undefined> {
  const path = await partPath(engine, screen, "chunks", month);
  return path && (await isReadable(engine, "chunks", path)) ? parquetFiles([path]) : undefined;
}

/** What to select a month's uses from. With `keep`, they are stored for the next drop. */
export async function usesIn(engine: Engine, screen: ScreenFolder, month: string, keep: boolean): Promise<string> {
  const { lake } = screen;
  const { ids } = await screen.companies();
  const current = `${usesFolder(screen)}/${month}/${hashOf([await stampOf(screen, "chunks", month), ids.length])}.segment`;
  const stored = await storedUses(engine, screen, month);
  const upToDate = stored.get(current);
  if (upToDate) return upToDate;

  const [earlier = NO_USES] = stored.values();
  const chunks = await readableChunks(engine, screen, month);
  // A month that is lost will be fetched again, and use the same answers.
  if (!chunks) return earlier;
  const pairs = await pairsIn(screen, chunks);
  const added = await maskAll(engine, screen, `(FROM ${pairs} AS pairs ANTI JOIN ${earlier} AS known USING (pair))`);
  const all = `FROM ${earlier} AS known SEMI JOIN ${pairs} AS pairs USING (pair) UNION ALL BY NAME FROM ${added}`;
  const path = engine.scratch.path();
  await engine.run(`COPY (${all}) TO ${literal(path)} (${PARQUET})`);
  if (keep) {
    await storeFile(engine, lake, engine.scratch.copy(path), current);
    for (const key of stored.keys()) await removeFile(engine, lake, key);
  }
  return parquetFiles([path]);
}

/** By key, what to select from. One that is damaged is left out, and so is worked out again. */
export async function storedUses(engine: Engine, screen: ScreenFolder, month: string): Promise<Map<string, string>> {
  const folder = `${usesFolder(screen)}/${month}`;
  const stored = new Map<string, string>();
  for (const { name } of await screen.lake.files.list(folder)) {
    const path = await localFile(engine, screen.lake, `${folder}/${name}`);
    const source = path && parquetFiles([path]);
    if (source && (await engine.rows(`FROM ${source} LIMIT 1`).catch(() => undefined)))
      stored.set(`${folder}/${name}`, source);
  }
  return stored;
}

/** Companies that join the screen are masked from then on, which makes a pair a new one. */
export async function pairsIn(screen: ScreenFolder, chunks: string): Promise<string> {
  const { ids } = await screen.companies();
  return `(SELECT *, md5(concat_ws(' ', ${PAIR_KEY}, passage, headline, ${ids.length})) AS pair FROM (
    SELECT doc_id, chunk_index, unnest(entity_ids) AS entity_id, date, headline, detections, reporting_entities,
      coalesce(chunk_text, '') AS chunk_text, md5(coalesce(chunk_text, '')) AS passage FROM ${chunks}))`;
}

/** What to select the uses of some pairs from, with the names that are known today. */
export async function maskAll(engine: Engine, screen: ScreenFolder, pairs: string): Promise<string> {
  const spool = new Spool(engine.scratch, USES);
  for await (const some of inRounds<Pair & { pair: string; passage: string }>(engine, pairs, "pair")) {
    const companies = await companiesIn(screen, some, undefined);
    await mapGently(some, (one) => {
      spool.add({ pair: one.pair, date: one.date, passage: one.passage, key: maskPair(one, companies).key() });
    });
  }
  return spool.source();
}

/** One row for each value of the column `id`, as many at a time as a round of labelling holds in memory. */
export async function* inRounds<Row>(engine: Engine, source: string, id: string): AsyncGenerator<Row[]> {
  await engine.run(`CREATE OR REPLACE TEMP TABLE waiting AS FROM ${source}`);
  await engine.run(`DELETE FROM waiting WHERE rowid NOT IN (SELECT min(rowid) FROM waiting GROUP BY ${id})`);
  const [{ last } = { last: null }] = await engine.rows<{ last: number | null }>(
    "SELECT max(rowid) AS last FROM waiting",
  );
  for (let first = 0; last !== null && first <= last; first += PAIRS_A_ROUND) {
    yield await engine.rows<Row>(`FROM waiting WHERE rowid >= ${first} AND rowid < ${first + PAIRS_A_ROUND}`);
  }
}
