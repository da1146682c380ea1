// A small Parquet file as rows of text.

import { InputError, messageOf } from "../basics/errors.js";
import type { Row } from "./delimited.js";

const MAX_ROWS = 1_000_000;

export async function readParquet(path: string): Promise<Row[]> {
  const { DuckDBInstance } = await import("@duckdb/node-api");
  const offline = { autoinstall_known_extensions: "false", autoload_known_extensions: "false" };
  const instance = await DuckDBInstance.create(":memory:", offline);
  const connection = await instance.connect();
  try {
    const sql = `SELECT COLUMNS(*)::VARCHAR FROM read_parquet($path, hive_partitioning = false) LIMIT ${MAX_ROWS + 1}`;
    const result = await connection
      .runAndReadAll(sql, { path: path.replace(/[[*?]/g, "[$&]") })
      .catch((error: unknown) => {
        throw new InputError(
          `${path} is damaged (${messageOf(error).slice(0, 200)}). Save it again, as Parquet or CSV.`,
        );
      });
    if (result.currentRowCount > MAX_ROWS) throw new InputError(`${path} has over ${MAX_ROWS} rows. Split it.`);
    const rows = [result.columnNames(), ...result.getRows()];
    return rows.map((cells, line) => ({ line, cells: cells.map((cell) => String(cell ?? "")) }));
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
