// What a drop would take, and what that cost. It only reads.
import { sum } from "../basics/lists.js";
import { runsOf } from "../lake/runs/runs.js";
import { spendOf } from "../lake/runs/spend.js";
import type { ScreenFolder } from "../lake/screens.js";
import { type Engine, parquetFiles } from "../lake/sql/engine.js";
import type { Table } from "../lake/tables/columns.js";
import { partPaths } from "../lake/tables/parts.js";
import { withEngine } from "../lake/tables/publish.js";
import { tidy } from "../paying/account.js";
import { ignoreDamage } from "../storage/json.js";
import type { Cut } from "./cut.js";
import { extractionsFrom } from "./extractions.js";

export interface Holdings {
  /** The first and the last day with a chunk that goes. */
  start_date: string | null;
  end_date: string | null;
  chunks: number;
  documents: number;
  labels: number;
  /** The extractions from the screen, with the rows that each loses. */
  extractions: { name: string; rows: number }[];
  /** All that the screen has cost, or for some days their chunks' share of that. Null if its records are damaged. */
  cost_usd: number | null;
}

interface Tally {
  rows: number;
  first: string | null;
  last: string | null;
}

export function holdingsOf(screen: ScreenFolder, cut: Cut): Promise<Holdings> {
  return withEngine(screen, async (engine) => {
    const chunks = await tally(engine, screen, "chunks", cut.condition);
    const extractions = [];
    for (const folder of await extractionsFrom(screen))
      extractions.push({ name: folder.name, rows: (await tally(engine, folder, "extractions", cut.condition)).rows });
    return {
      start_date: chunks.first,
      end_date: chunks.last,
      chunks: chunks.rows,
      documents: (await tally(engine, screen, "documents", cut.condition)).rows,
      labels: (await tally(engine, screen, "labels", cut.condition)).rows,
      extractions,
      cost_usd: (await costOf(engine, screen, cut, chunks.rows).catch(ignoreDamage)) ?? null,
    };
  });
}

/** A run's bill is not kept by day. */
async function costOf(engine: Engine, screen: ScreenFolder, cut: Cut, chunks: number): Promise<number> {
  const { cost_usd } = await spendOf(screen);
  if (cut.before === undefined) return cost_usd;
  const everWritten = sum(await runsOf(screen), ({ report }) => report?.chunks_written ?? 0);
  const held = (await tally(engine, screen, "chunks", "true")).rows;
  return tidy((cost_usd * chunks) / Math.max(everWritten, held, 1));
}

async function tally(
  engine: Engine,
  owner: Pick<ScreenFolder, "lake" | "name">,
  table: Table,
  condition: string,
): Promise<Tally> {
  const parts: Tally[] = [];
  for (const path of await partPaths(engine, owner, table)) {
    const sql = `SELECT count(*) AS rows, min(date)::VARCHAR AS first, max(date)::VARCHAR AS last
      FROM ${parquetFiles([path])} WHERE ${condition}`;
    // A damaged file must not keep a screen from being dropped.
    parts.push(...(await engine.rows<Tally>(sql).catch(() => [])));
  }
  const dates = parts.flatMap(({ first, last }) => (first && last ? [first, last] : [])).sort();
  return { rows: sum(parts, ({ rows }) => rows), first: dates[0] ?? null, last: dates.at(-1) ?? null };
}
