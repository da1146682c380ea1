// The stories of a screen's chunks, as a table for SQL.
import type { Engine } from "../../lake/sql/engine.js";
import { Spool } from "../../lake/sql/spool.js";
import { Stories } from "./stories.js";

/** Texts are sorted in parts of about this many, since sorting them all would not fit in bounded memory. */
const CHUNKS_A_PART = 100_000;

/**
 * Creates the table `stories`, with a `story` for each `doc_id` and `chunk_index` that the table `wanted` has.
 * Only chunks of the same companies can be one story. The engine must have the screen's `chunks`.
 */
export async function createStories(engine: Engine, wanted: string, chunksAPart = CHUNKS_A_PART): Promise<void> {
  await engine.run(`CREATE TEMP TABLE numbered AS
    SELECT (row_number() OVER (ORDER BY time, doc_id, chunk_index))::INTEGER AS id, * FROM (
      SELECT doc_id, chunk_index, epoch(min(timestamp)) AS time, min(hash(list_sort(entity_ids))) AS companies
      FROM chunks SEMI JOIN ${wanted} USING (doc_id, chunk_index) GROUP BY ALL)`);
  const [counted] = await engine.rows<{ chunks: number }>("SELECT count(*) AS chunks FROM numbered");
  const parts = Math.ceil((counted?.chunks ?? 0) / chunksAPart);
  const copies = new Spool(engine.scratch, { id: "INTEGER", story: "INTEGER" });
  for (let part = 0; part < parts; part++) await findCopies(engine, `companies % ${parts} = ${part}`, copies);
  await engine.run(`
    CREATE TEMP TABLE stories AS SELECT doc_id, chunk_index, coalesce(story, id) AS story
    FROM numbered LEFT JOIN ${copies.source()} USING (id);
    DROP TABLE numbered`);
  copies.discard();
}

async function findCopies(engine: Engine, isInPart: string, copies: Spool): Promise<void> {
  const result = await engine.connection.stream(`
    SELECT companies, id, time, coalesce(chunk_text, '') AS text
    FROM chunks JOIN (FROM numbered WHERE ${isInPart}) USING (doc_id, chunk_index) ORDER BY companies, id, text`);
  let stories = new Stories();
  let last: { companies?: bigint; id?: number } = {};
  for await (const rows of result.yieldRows()) {
    for (const [companies, id, time, text] of rows as [bigint, number, number, string][]) {
      // Each text that found a chunk has its own row of it.
      if (id === last.id) continue;
      if (companies !== last.companies) stories = new Stories();
      last = { companies, id };
      const story = stories.add(id, time, text);
      if (story !== id) copies.add({ id, story });
    }
  }
}
