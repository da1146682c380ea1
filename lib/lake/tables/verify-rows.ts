// Finds rows that were stored from replies whose shape had changed.
import { type Window, windowOf } from "../../planning/windows.js";
import type { ScreenFolder } from "../screens.js";
import type { Engine } from "../sql/engine.js";
import { partKey, partRows } from "./parts.js";
import { lacksCompanies, lacksText } from "./poor-rows.js";
import type { Problem } from "./verify-records.js";

/** A sound reply may have an odd chunk. A changed one shows as many, among a run's rows of one day or one company. */
const FEWEST_ROWS = 20;
const LEAST_SHARE = 0.1;

/** `months` are those whose chunks can be read. */
export async function poorRows(
  engine: Engine,
  screen: ScreenFolder,
  months: readonly string[],
  commandFor: (window: Window) => string,
): Promise<Problem[]> {
  const { service, filters } = await screen.require();
  if (service === "local") return [];
  const conditions = { text: lacksText("chunks"), companies: lacksCompanies("chunks", filters.match) };
  const problems: Problem[] = [];
  for (const month of months) {
    const chunks = await partRows(engine, screen, "chunks", month);
    for (const [what, condition] of Object.entries(conditions)) {
      const [found] = await engine.rows<{ rows: number; first: string; last: string }>(`
        WITH marked AS (SELECT run_id, date, primary_entity_id AS company, ${condition} AS is_poor FROM ${chunks} AS chunks),
        spoilt AS (
          SELECT run_id FROM marked GROUP BY GROUPING SETS ((run_id), (run_id, date), (run_id, company))
          HAVING (count_if(is_poor) > count(*) / 2 AND grouping(date, company) = 3)
            OR (count_if(is_poor) >= greatest(${FEWEST_ROWS}, ${LEAST_SHARE} * count(*))
              AND (grouping(company) = 1 OR company IS NOT NULL)))
        SELECT count(*) AS rows, min(date)::VARCHAR AS first, max(date)::VARCHAR AS last
        FROM marked SEMI JOIN spoilt USING (run_id) WHERE is_poor`);
      if (!found?.rows) continue;
      problems.push({
        kind: "damaged",
        path: partKey(screen, "chunks", month),
        message: `has ${found.rows} rows without their ${what}, from ${found.first} to ${found.last}, as after a change of the service`,
        next: `Buy those days again, which replaces such rows: ${commandFor(windowOf(found.first, found.last))} --refetch`,
      });
    }
  }
  return problems;
}
