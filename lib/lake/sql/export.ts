import { extname } from "node:path";
import { InputError } from "../../basics/errors.js";
import { writeOutput } from "../../storage/output.js";
import type { ScreenFolder } from "../screens.js";
import { EXTRACTION_TABLES, TABLE_NAMES } from "../tables/columns.js";
import { type Engine, literal, PARQUET, type Parameters } from "./engine.js";
import { withTables } from "./read.js";

export type Format = "parquet" | "csv" | "jsonl" | "duckdb";

const BY_ENTITY = `SELECT entity_id, entity_name, chunks.* FROM chunks JOIN chunk_entities AS mentions
  ON chunks.doc_id = mentions.doc_id AND chunks.chunk_index = mentions.chunk_index
  AND chunks.query_text IS NOT DISTINCT FROM mentions.query_text`;

export function formatOf<F extends Format>(path: string, formats: readonly F[]): F {
  const format = formats.find((format) => extname(path).toLowerCase() === `.${format}`);
  if (format) return format;
  throw new InputError(
    `Cannot tell the format of ${path}. End its name with ${formats.map((name) => `.${name}`).join(", ")}.`,
  );
}

/** Writes a screen's chunks to one file, or all its tables to a DuckDB database. Returns the number of rows. */
export async function exportScreen(screen: ScreenFolder, out: string, byEntity: boolean): Promise<number> {
  const format = formatOf(out, ["parquet", "csv", "jsonl", "duckdb"]);
  await screen.require();
  const select = byEntity ? BY_ENTITY : "FROM chunks";
  return writeOutput(out, screen.lake, (path) =>
    withTables(screen.lake, { screen: screen.name }, async (engine) => {
      if (format !== "duckdb") return copyTo(engine, select, path, format);
      await engine.run(`ATTACH ${literal(path)} AS export (TYPE duckdb)`);
      for (const table of TABLE_NAMES.filter((name) => !EXTRACTION_TABLES.some((other) => other === name))) {
        await engine.run(`CREATE TABLE export.${table} AS ${table === "chunks" ? select : `FROM ${table}`}`);
      }
      const [count] = await engine.rows<{ n: number }>("SELECT count(*) AS n FROM export.chunks");
      await engine.run("DETACH export");
      return count?.n ?? 0;
    }),
  );
}

export async function copyTo(
  engine: Engine,
  select: string,
  path: string,
  format: Exclude<Format, "duckdb">,
  parameters?: Parameters,
): Promise<number> {
  const columns = await engine.rows<{ column_name: string; column_type: string }>(`DESCRIBE ${select}`, parameters);
  const cells = columns.map(({ column_name, column_type: type }) => {
    const name = `"${column_name.replaceAll('"', '""')}"`;
    return `${format === "parquet" ? name : asText(name, type, format)} AS ${name}`;
  });
  // Excel takes a file without a byte-order mark for a legacy code page.
  const header = `\uFEFF${columns.map(({ column_name }) => column_name).join(",")}\n`;
  const options = {
    parquet: PARQUET,
    jsonl: "FORMAT json",
    csv: `FORMAT csv, HEADER false, PREFIX ${literal(header)}, SUFFIX ${literal("\n")}`,
  }[format];
  const [copied] = await engine.rows<{ Count: number }>(
    `COPY (SELECT ${cells} FROM (${select})) TO ${literal(path)} (${options})`,
    parameters,
  );
  return copied?.Count ?? 0;
}

function asText(column: string, type: string, format: "csv" | "jsonl"): string {
  if (type.startsWith("TIMESTAMP"))
    return `replace(strftime(${column}::TIMESTAMP, '%Y-%m-%dT%H:%M:%S.%gZ'), '.000Z', 'Z')`;
  if (format === "jsonl") return column;
  if (type.endsWith("[]")) return `to_json(${column})::VARCHAR`;
  if (type !== "VARCHAR") return column;
  // A spreadsheet runs a cell that starts like a formula, and some readers stop at a NUL.
  return `regexp_replace(replace(${column}, chr(0), ''), '^(\\s*[=+\\-@]|[\\t\\r])', '''\\1')`;
}
