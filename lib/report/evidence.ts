// The stories behind the scores, each by its first chunk.

import { PAIR_KEY } from "../lake/answers/pairs.js";
import type { Engine } from "../lake/sql/engine.js";
import type { CompanyRow } from "./scores.js";
import type { Subject } from "./subject.js";

export interface Evidence {
  entity_id: string;
  /** An index into the subthemes. */
  subtheme: number;
  date: string;
  doc_id: string;
  chunk_index: number;
  relevance: number | null;
  /** The later chunks that say the same. */
  copies: number;
  quote: string | null;
  reason: string | null;
  headline: string | null;
  source_name: string | null;
  url: string | null;
  chunk_text: string | null;
}

export const cellKey = (id: string, subtheme: number): string => `${subtheme} ${id}`;

/**
 * Up to `most` stories, in the order of the heat map's cells, and the most relevant first. Where that is not all, the
 * fullest cells give way first, so that each cell keeps some evidence for as long as possible.
 */
export async function evidenceOf(
  engine: Engine,
  { by }: Subject,
  companies: readonly CompanyRow[],
  most: number,
): Promise<Evidence[]> {
  await engine.run(
    `CREATE OR REPLACE TEMP TABLE shown AS
    SELECT *, row_number() OVER (PARTITION BY entity_id, subtheme ORDER BY relevance DESC, story) AS place
    FROM counted JOIN unnest($ids) WITH ORDINALITY AS ranked(entity_id, rank) USING (entity_id)
    ORDER BY place, rank, subtheme LIMIT ${most}`,
    { ids: companies.map(({ id }) => id) },
  );
  return engine.rows<Evidence>(`
    WITH texts AS (SELECT DISTINCT ON (doc_id, chunk_index) doc_id, chunk_index, headline, source_name, url, chunk_text
      FROM chunks SEMI JOIN shown USING (doc_id, chunk_index)),
    answers AS (SELECT ${PAIR_KEY}, quote, reason FROM labels SEMI JOIN shown USING (${PAIR_KEY}) WHERE ${by === "label"})
    SELECT * EXCLUDE (story, rank, place)
    FROM shown JOIN texts USING (doc_id, chunk_index) LEFT JOIN answers USING (${PAIR_KEY}) ORDER BY rank, subtheme, place`);
}
