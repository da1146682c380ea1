// The tools that list screens and run SQL.
import { z } from "zod";
import { inTurns } from "../../lib/basics/turns.js";
import { readManifest } from "../../lib/corpus/store.js";
import type { Lake } from "../../lib/lake/lake.js";
import { readSchedule, type ScreenFolder, screenFolders } from "../../lib/lake/screens.js";
import type { Row } from "../../lib/lake/sql/query.js";
import { withTables } from "../../lib/lake/sql/read.js";
import { QUERY_LIMITS, sealedQuery } from "../../lib/lake/sql/sealed-query.js";
import { TABLE_NAMES, TABLES } from "../../lib/lake/tables/columns.js";
import type { Context } from "../context.js";
import type { Allowance } from "./allowance.js";
import { coverageOf } from "./coverage.js";
import { day, READS, type Tool, tool } from "./tool.js";

const LONGEST_SQL = 20_000;
const MAIN_TABLES = ["chunks", "chunk_entities", "labels"] as const;

export function listScreens(context: Context, allowance: Allowance): Tool {
  const description =
    "Lists the screens: each is a saved question over some companies, with the days that are fetched and what is missing. Start here.";
  return tool("list_screens", { description, input: {}, annotations: READS }, async () => {
    const lake = await context.findLake();
    return {
      screens: await Promise.all((lake ? await screenFolders(lake) : []).map(describe)),
      has_own_documents: lake !== undefined && (await readManifest(lake)).segments.length > 0,
      budget: await allowance.state(),
    };
  });
}

async function describe(screen: ScreenFolder): Promise<object> {
  const { name, service, texts, filters } = await screen.require();
  const { screen: _, ...coverage } = await coverageOf(screen);
  const companies = (await screen.universe()).length;
  return {
    name,
    service,
    texts,
    filters,
    companies,
    schedule: (await readSchedule(screen))?.cron ?? null,
    ...coverage,
  };
}

export function query(context: Context): Tool {
  const { rows, seconds } = QUERY_LIMITS;
  const description = [
    `Runs one DuckDB SELECT over the screens' tables, for up to ${seconds} seconds and ${rows} rows.`,
    ...MAIN_TABLES.map((table) => `${table}(${Object.keys(TABLES[table]).join(", ")})`),
    `DESCRIBE shows the others: ${TABLE_NAMES.filter((table) => !MAIN_TABLES.some((main) => main === table)).join(", ")}.`,
    "Select doc_id and chunk_index to get each row's source, and to read it with read_passage. Tell the user of any gaps.",
  ].join("\n");
  const inTurn = inTurns();
  const input = { sql: z.string().min(1).max(LONGEST_SQL) };
  return tool("query", { description, input, annotations: READS }, async ({ sql }) => {
    const lake = await context.openLake();
    const { columns, rows, isCut } = await inTurn(() => sealedQuery(lake, sql));
    const all = await screenFolders(lake);
    // Anything but a plain choice of screens may touch them all.
    const named = /\b(not|or|like|ilike)\b|!=|<>/i.test(sql) ? [] : all.filter(({ name }) => sql.includes(`'${name}'`));
    const including = (sql.match(/\d{4}-\d\d-\d\d/g) ?? []).filter((one) => day.safeParse(one).success);
    const screens = named.length > 0 && /\bscreen\b/i.test(sql) ? named : all;
    return {
      columns,
      rows,
      truncated: isCut,
      ...(isCut && { note: "There are more rows than fit. Aggregate, select less, or use LIMIT and OFFSET." }),
      sources: await sourcesOf(lake, rows),
      coverage: await Promise.all(screens.map((screen) => coverageOf(screen, { including }))),
    };
  });
}

async function sourcesOf(lake: Lake, rows: readonly Row[]): Promise<Row[]> {
  const ids = [...new Set(rows.map(({ doc_id }) => doc_id).filter((id) => typeof id === "string"))];
  if (ids.length === 0) return [];
  return withTables(lake, { tables: ["documents"] }, (engine) =>
    engine.rows(
      "SELECT DISTINCT ON (doc_id) doc_id, headline, source_name, date, url FROM documents WHERE doc_id IN (SELECT unnest($ids)) ORDER BY 1",
      { ids },
    ),
  );
}
