// A backtest against the least that any must do: read the panel and sort it. Each is a process of its own.
import { join } from "node:path";
import { Engine, literal } from "../lib/lake/sql/engine.js";
import { Scratch } from "../lib/storage/scratch.js";
import { inScratch, type Measured, measure, measureCli, median, printTable } from "./process.js";

const PANEL = `
  SELECT day::DATE AS "DATE", 'S' || security AS SECURITY_ID, noise(security, n) AS RETURNS_T0, noise(security, n + 1) AS RETURNS_T1, noise(-1 - security, n) AS signal
  FROM range(5000) AS securities(security),
    (SELECT day, row_number() OVER (ORDER BY day) AS n FROM range(DATE '2020-01-01', DATE '2025-01-01', INTERVAL 1 DAY) AS days(day) WHERE isodow(day) < 6)
  ORDER BY security, n`;

const SORT = `
  const connection = await (await (await import("@duckdb/node-api")).DuckDBInstance.create()).connect();
  await connection.run('CREATE TABLE sorted AS FROM query_table($path) ORDER BY "DATE", SECURITY_ID', { path: process.argv[1] });`;

export function backtest(): Promise<void> {
  return inScratch(async (cwd) => {
    const rows: unknown[][] = [];
    for (const format of ["parquet", "csv"]) {
      const path = join(cwd, `panel.${format}`);
      await Engine.use({ scratch: new Scratch(join(cwd, "spill")) }, (engine) =>
        engine.run(
          `CREATE MACRO noise(a, b) AS (hash(a * 10000 + b) / 2 ** 64 - 0.5) / 20; COPY (${PANEL}) TO ${literal(path)}`,
        ),
      );
      const pairs: [Measured, Measured][] = [];
      while (pairs.length < 3) {
        const ours = await measureCli(["backtest", "--input", path, "--signal-column", "signal"], { cwd });
        pairs.push([
          ours,
          await measure(process.execPath, ["--input-type=module", "--eval", SORT, path], { cwd: "." }),
        ]);
      }
      const figures = pairs.map(([a, b]) => [a.seconds, b.seconds, a.seconds / b.seconds, a.peakMb]);
      rows.push([format, ...[0, 1, 2, 3].map((column) => median(figures.map((row) => row[column] ?? 0)))]);
    }
    printTable(["Panel", "Backtest, seconds", "Read and sort", "Ratio", "Peak MB"], rows);
  });
}
