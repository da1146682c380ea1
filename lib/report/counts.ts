// The tables that every score is counted from.

import { daysIn, PAIR_KEY } from "../lake/answers/pairs.js";
import { NO_LABEL } from "../lake/answers/saved-labels.js";
import type { ScreenFolder } from "../lake/screens.js";
import type { Engine, Parameters } from "../lake/sql/engine.js";
import { withTables } from "../lake/sql/read.js";
import { createStories } from "./stories/table.js";
import type { Subject } from "./subject.js";

/** A condition on `chunks`. */
export interface Narrowing {
  where: string;
  parameters: Parameters;
}

/** An engine that spills to disk, with the screen's chunks and labels. */
export function withChunks<T>(screen: ScreenFolder, work: (engine: Engine) => Promise<T>): Promise<T> {
  const tables = ["chunks", "chunk_entities", "labels"] as const;
  return withTables(screen.lake, { screen: screen.name, tables }, async (engine) => {
    await engine.run("SET memory_limit = '600MB'; SET threads = 2; SET preserve_insertion_order = false");
    return work(engine);
  });
}

/**
 * Creates two tables. `pairs` has each chunk and company, and a `subtheme` that is null without a label. `counted` has
 * each story of a company and subtheme in the range, with the chunk that first brought it there.
 */
export async function createCounts(engine: Engine, subject: Subject, narrowing?: Narrowing): Promise<void> {
  const { by, companies, subthemes, window } = subject;
  const { start, end } = daysIn(window);
  const chosen = narrowing
    ? `SEMI JOIN (SELECT doc_id, chunk_index, query_text FROM chunks WHERE ${narrowing.where}) AS chosen ON chosen.doc_id = found.doc_id
        AND chosen.chunk_index = found.chunk_index AND chosen.query_text IS NOT DISTINCT FROM found.query_text`
    : "";
  // Days before the range are read too, since a copy of an older story is no news.
  const found = `(SELECT ${PAIR_KEY}, ${by === "text" ? "coalesce(query_text, '') AS text," : ""}
      min(timestamp) AS timestamp, max(chunk_relevance) AS relevance
    FROM chunk_entities AS found ${chosen}
    WHERE date <= $end::DATE AND entity_id IN (SELECT unnest($companies)) GROUP BY ALL)`;
  const source =
    by === "text" ? found : `${found} LEFT JOIN (SELECT ${PAIR_KEY}, label FROM labels) USING (${PAIR_KEY})`;
  await engine.run(
    `CREATE TEMP TABLE pairs AS SELECT ${PAIR_KEY}, timestamp, timestamp::DATE AS date, relevance,
      ${by === "text" ? "list_position($subthemes, text)" : `if(label = '${NO_LABEL}', 0, list_position($subthemes, label))`} AS subtheme
    FROM ${source}`,
    { ...narrowing?.parameters, end, companies, subthemes: subthemes.map(({ key }) => key) },
  );
  await engine.run("CREATE TEMP VIEW on_subtheme AS FROM pairs WHERE subtheme > 0");
  await createStories(engine, "on_subtheme");
  await engine.run(
    `CREATE TEMP TABLE counted AS SELECT entity_id, subtheme - 1 AS subtheme, story, doc_id, chunk_index, date, relevance,
      count(*) OVER own - 1 AS copies
    FROM on_subtheme JOIN stories USING (doc_id, chunk_index) WINDOW own AS (PARTITION BY entity_id, subtheme, story)
    QUALIFY row_number() OVER (own ORDER BY timestamp, doc_id, chunk_index) = 1 AND date >= $start::DATE`,
    { start },
  );
  await engine.run("DELETE FROM pairs WHERE date < $start::DATE", { start });
}
