import type { DuckDBResult } from "@duckdb/node-api";
import { InputError, messageOf } from "../../basics/errors.js";
import type { Lake } from "../lake.js";
import { TABLE_NAMES } from "../tables/columns.js";
import { withTables } from "./read.js";

export type Row = Record<string, unknown>;

/** Runs the user's SQL, and hands over its rows a batch at a time. `take` returns false once it has enough. */
export async function queryLake(
  lake: Lake,
  sql: string,
  take: (rows: Row[], columns: string[]) => boolean | Promise<boolean>,
): Promise<void> {
  const badSql = (error: unknown): never => {
    throw new InputError(`${messageOf(error)}\nThe tables are ${TABLE_NAMES.join(", ")}; try "DESCRIBE chunks".`);
  };
  if (sql.trim() === "") badSql("The query is empty.");
  await withTables(lake, {}, async ({ connection }) => {
    const result = await connection.stream(sql).catch(badSql);
    const columns = result.deduplicatedColumnNames();
    const batches = batchesOf(result);
    for (;;) {
      const { value: rows = [] } = await batches.next().catch(badSql);
      if (!(await take(rows, columns)) || rows.length === 0) return;
    }
  });
}

export async function* batchesOf(result: DuckDBResult): AsyncGenerator<Row[], undefined> {
  const { plainValue } = await import("./values.js");
  const columns = result.deduplicatedColumnNames();
  for (let chunk = await result.fetchChunk(); chunk?.rowCount; chunk = await result.fetchChunk())
    yield chunk
      .convertRows(plainValue)
      .map((values) => Object.fromEntries(columns.map((name, index) => [name, values[index]])));
}
