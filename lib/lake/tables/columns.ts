// The published tables. Each is `<table>/<screen>/<part>.parquet`, and a part is only ever replaced whole.
import { type Engine, exactPath, literal, PARQUET } from "../sql/engine.js";

const DOCUMENT = {
  date: "DATE",
  doc_id: "VARCHAR",
  headline: "VARCHAR",
  source_id: "VARCHAR",
  source_name: "VARCHAR",
  source_rank: "VARCHAR",
};

/** A chunk and one of its companies. */
const PAIR = { screen: "VARCHAR", doc_id: "VARCHAR", chunk_index: "INTEGER", entity_id: "VARCHAR", date: "DATE" };

/** What an extraction is about: a document, or a chunk and one of its companies. */
const EXTRACTED = { extraction: "VARCHAR", file: "VARCHAR", headline: "VARCHAR", ...PAIR };
const BY_MODEL = { model: "VARCHAR", run_id: "VARCHAR" };

export const TABLES = {
  chunks: {
    ...DOCUMENT,
    chunk_index: "INTEGER",
    chunk_text: "VARCHAR",
    chunk_relevance: "DOUBLE",
    chunk_sentiment: "DOUBLE",
    entity_ids: "VARCHAR[]",
    detections: 'STRUCT(id VARCHAR, start INTEGER, "end" INTEGER, type VARCHAR)[]',
    url: "VARCHAR",
    reporting_entities: "VARCHAR[]",
    primary_entity_id: "VARCHAR",
    timestamp: "TIMESTAMPTZ",
    document_type: "VARCHAR",
    screen: "VARCHAR",
    query_text: "VARCHAR",
    run_id: "VARCHAR",
  },
  chunk_entities: {
    screen: "VARCHAR",
    query_text: "VARCHAR",
    doc_id: "VARCHAR",
    chunk_index: "INTEGER",
    entity_id: "VARCHAR",
    entity_name: "VARCHAR",
    date: "DATE",
    timestamp: "TIMESTAMPTZ",
    source_id: "VARCHAR",
    chunk_relevance: "DOUBLE",
    chunk_sentiment: "DOUBLE",
  },
  documents: {
    screen: "VARCHAR",
    ...DOCUMENT,
    timestamp: "TIMESTAMPTZ",
    url: "VARCHAR",
    document_type: "VARCHAR",
    reporting_entities: "VARCHAR[]",
    entity_ids: "VARCHAR[]",
    chunk_count: "INTEGER",
  },
  runs: {
    screen: "VARCHAR",
    run_id: "VARCHAR",
    kind: "VARCHAR",
    status: "VARCHAR",
    start_date: "DATE",
    end_date: "DATE",
    chunk_percentage: "DOUBLE",
    started_at: "TIMESTAMPTZ",
    ended_at: "TIMESTAMPTZ",
    requests: "INTEGER",
    chunks_fetched: "BIGINT",
    chunks_written: "BIGINT",
    duplicates: "BIGINT",
    units: "DOUBLE",
    unconfirmed_units: "DOUBLE",
    tokens: "BIGINT",
    cost_usd: "DOUBLE",
    gaps: "INTEGER",
    error: "VARCHAR",
  },
  baskets: {
    screen: "VARCHAR",
    query_text: "VARCHAR",
    run_id: "VARCHAR",
    job_id: "VARCHAR",
    basket_id: "VARCHAR",
    window_start: "TIMESTAMPTZ",
    window_end: "TIMESTAMPTZ",
    companies: "VARCHAR[]",
    excluded_companies: "INTEGER",
    expected_chunks: "INTEGER",
    max_chunks: "INTEGER",
    fetched_chunks: "INTEGER",
    repaired_texts: "INTEGER",
  },
  gaps: {
    screen: "VARCHAR",
    query_text: "VARCHAR",
    run_id: "VARCHAR",
    window_start: "TIMESTAMPTZ",
    window_end: "TIMESTAMPTZ",
    companies: "VARCHAR[]",
    reason: "VARCHAR",
    message: "VARCHAR",
    expected_chunks: "INTEGER",
  },
  labels: {
    ...PAIR,
    timestamp: "TIMESTAMPTZ",
    label: "VARCHAR",
    quote: "VARCHAR",
    reason: "VARCHAR",
    model: "VARCHAR",
    run_id: "VARCHAR",
  },
  label_gaps: { ...PAIR, reason: "VARCHAR", message: "VARCHAR", run_id: "VARCHAR" },
  extractions: { ...EXTRACTED, data: "VARCHAR", evidence: "VARCHAR", ...BY_MODEL },
  extraction_values: {
    ...EXTRACTED,
    field: "VARCHAR",
    path: "VARCHAR",
    value: "VARCHAR",
    number: "DOUBLE",
    quote: "VARCHAR",
    page: "INTEGER",
    conflicts: "VARCHAR",
    ...BY_MODEL,
  },
  extraction_gaps: { ...EXTRACTED, reason: "VARCHAR", message: "VARCHAR", ...BY_MODEL },
} as const;

export type Table = keyof typeof TABLES;
export const TABLE_NAMES = Object.keys(TABLES) as Table[];
export const LABEL_TABLES = ["labels", "label_gaps"] as const;
/** Their folders have the name of an extraction, where the others have that of a screen. */
export const EXTRACTION_TABLES = ["extractions", "extraction_values", "extraction_gaps"] as const;
export type RowOf<T extends Table> = Record<keyof (typeof TABLES)[T], unknown>;
export type Columns = Record<string, string>;

/** The one part of the tables that are not split by month. */
export const WHOLE = "all";

export const columnList = (columns: Columns): string =>
  Object.keys(columns)
    .map((name) => `"${name}"`)
    .join(", ");

export function emptyTable(columns: Columns): string {
  return `(SELECT ${Object.entries(columns).map(([name, type]) => `NULL::${type} AS "${name}"`)} LIMIT 0)`;
}

/** Reads JSON Lines with stated types, so that no id is taken for a number. */
export function jsonLines(path: string, columns: Columns, longestLine = 2 ** 24): string {
  const types = Object.entries(columns).map(([name, type]) => `${literal(name)}: ${literal(type)}`);
  return `read_json(${literal(exactPath(path))}, format = 'newline_delimited', columns = {${types}},
    hive_partitioning = false, maximum_object_size = ${longestLine})`;
}

/** Hands rows to DuckDB through a file, so that their text never enters SQL. Returns what to select from. */
export function rowSource(engine: Engine, columns: Columns, rows: readonly object[]): string {
  const wellFormed = (_key: string, value: unknown): unknown =>
    typeof value === "string" ? value.toWellFormed() : value;
  const path = engine.scratch.write(rows.map((row) => `${JSON.stringify(row, wellFormed)}\n`).join(""));
  return jsonLines(path, columns);
}

/** Writes rows to a temporary Parquet file, and returns its path. A row group is held in memory, hence its limits. */
export async function writeParquet(
  engine: Engine,
  table: Table,
  source: string,
  path = engine.scratch.path(),
): Promise<string> {
  await engine.run(
    `COPY (SELECT ${columnList(TABLES[table])} FROM ${source}) TO ${literal(path)} (${PARQUET}, ROW_GROUP_SIZE_BYTES '8MB')`,
  );
  return path;
}
