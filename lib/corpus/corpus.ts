// Searching the corpus: BM25 in DuckDB, over the segments' postings.
import { readFile } from "node:fs/promises";
import { classify, type DocumentType } from "../bigdata/document-types.js";
import type { RequestFilters } from "../bigdata/requests.js";
import type { Detection } from "../bigdata/schemas.js";
import type { Content } from "../documents/document.js";
import { Engine, type Parameters } from "../lake/engine.js";
import type { Lake } from "../lake/lake.js";
import { rowSource } from "../lake/tables.js";
import { currentAmong, originalKey, type Part, partsOf, readManifest } from "./store.js";
import { termsOf } from "./terms.js";

const [K1, B] = [1.2, 0.75];
/** A word in the title counts as this many in the text. */
const TITLE_WEIGHT = 2;
/** This much of a chunk's score is its whole document's, so that a passing mention ranks below a story on the subject. */
const CONTEXT_WEIGHT = 0.75;
const BM25 = `sum(ln(1 + (n - df + 0.5) / (df + 0.5)) * tf * ${K1 + 1} / (tf + ${K1} * (1 - ${B} + ${B} * length / usual)))`;
const sizeOf = (table: string): string => `(SELECT count(*) AS n, greatest(avg(length), 1) AS usual FROM ${table})`;

export interface Question {
  text: string | null | undefined;
  filters: RequestFilters;
  /** Whether a word that is only in the title is a match. */
  titles?: boolean;
}

export interface Hit {
  doc_id: string;
  headline: string;
  timestamp: string;
  date_source: string;
  source_id: string;
  source_name: string;
  url: string | null;
  document_type: string;
  path: string;
  chunk_index: number;
  chunk_text: string;
  section: string[];
  page: number | null;
  sentiment: number | null;
  score: number;
  /** The filer's has no place in the text. */
  detections: Detection[];
}

export interface WholeDocument
  extends Pick<Hit, "headline" | "timestamp" | "source_id" | "source_name" | "url" | "path"> {
  content: Content;
  chunks: Pick<Hit, "chunk_index" | "chunk_text" | "page">[];
  /** Reads its PDF, if it came from one. */
  original: (() => Promise<Buffer>) | undefined;
}

/** Follows the corpus as it changes, and answers one question at a time. */
export class Corpus {
  #open: { engine: Engine; version: number } | undefined;
  #last: Promise<unknown> = Promise.resolve();

  constructor(private readonly lake: Lake) {}

  search(question: Question, limit: number): Promise<Hit[]> {
    const { sql, parameters } = matches(question);
    return this.#rows(
      `WITH best AS MATERIALIZED (FROM (${sql}) ORDER BY score DESC, chunk LIMIT ${Math.floor(limit)}),
        found AS (SELECT chunk, list({id: id, start: start, "end": "end", type: 'entity'} ORDER BY start) AS detections
          FROM tags SEMI JOIN best USING (chunk) GROUP BY chunk)
      SELECT doc_id, headline, d.timestamp, date_source, d.source_id, source_name, url, document_type, path, chunk_index,
        chunk_text, section, page, d.sentiment, score, coalesce(detections, []) AS detections
      FROM best JOIN chunks USING (chunk) JOIN documents AS d ON d.document = best.document LEFT JOIN found USING (chunk)
      ORDER BY score DESC, chunk`,
      parameters,
    );
  }

  volume(question: Question): Promise<{ date: string; documents: number; chunks: number; sentiment: number | null }[]> {
    const { sql, parameters } = matches(question);
    const totals = "count(DISTINCT document) AS documents, count(*) AS chunks, avg(sentiment) AS sentiment";
    return this.#rows(`SELECT timestamp::DATE AS date, ${totals} FROM (${sql}) GROUP BY 1 ORDER BY 1`, parameters);
  }

  comentions(question: Question, limit: number): Promise<{ id: string; total_chunks_count: number }[]> {
    const { sql, parameters } = matches(question);
    return this.#rows(
      `SELECT id, count(DISTINCT chunk) AS total_chunks_count FROM tags SEMI JOIN (${sql}) USING (chunk)
      GROUP BY id ORDER BY 2 DESC, id LIMIT ${Math.floor(limit)}`,
      parameters,
    );
  }

  async document(id: string): Promise<WholeDocument | undefined> {
    const [row] = await this.#rows<Omit<WholeDocument, "content"> & { content: string; sha256: string }>(
      `SELECT headline, timestamp, source_id, source_name, url, path, sha256, content, (
        SELECT list({chunk_index: chunk_index, chunk_text: chunk_text, page: page} ORDER BY chunk) FROM chunks WHERE chunks.document = documents.document) AS chunks
      FROM documents SEMI JOIN live USING (document) WHERE doc_id = $id`,
      { id },
    );
    if (!row) return undefined;
    const key = originalKey(row.sha256);
    const original = (await this.lake.files.stat(key)) && (() => this.#bytesOf(key));
    return { ...row, content: JSON.parse(row.content), original };
  }

  async #bytesOf(key: string): Promise<Buffer> {
    const { files, scratch } = this.lake;
    const to = scratch.path();
    return readFile((await files.fetch(key, to)) ?? to).finally(() => scratch.remove(to));
  }

  async close(): Promise<void> {
    await this.#last;
    this.#open?.engine.close();
    this.#open = undefined;
  }

  #rows<Row>(sql: string, parameters: Parameters): Promise<Row[]> {
    const rows = this.#last.then(async () => (await this.#engine()).rows<Row>(sql, parameters));
    this.#last = rows.catch(() => {});
    return rows;
  }

  async #engine(): Promise<Engine> {
    const manifest = await readManifest(this.lake);
    if (this.#open?.version === manifest.version) return this.#open.engine;
    this.#open?.engine.close();
    this.#open = undefined;
    const engine = await Engine.open({ scratch: this.lake.scratch, memoryLimit: "512MB", threads: 2 });
    // No version is below zero, so an engine that fails to load is closed at the next question.
    this.#open = { engine, version: -1 };
    const from = (part: Part): Promise<string> => partsOf(engine, this.lake, manifest.segments, part);
    await engine.run(`
      CREATE VIEW documents AS FROM ${await from("documents")};
      CREATE VIEW chunks AS FROM ${await from("chunks")};
      CREATE VIEW postings AS FROM ${await from("postings")};
      CREATE TABLE tags AS FROM ${await from("tags")};
      CREATE TABLE periods AS SELECT document, unnest(periods, recursive := true) FROM ${await from("facts")};
      CREATE TABLE live AS SELECT chunk, document, length, timestamp, source_id, sentiment
        FROM chunks JOIN documents USING (document) SEMI JOIN ${currentAmong("documents")} USING (document);
      CREATE TABLE lengths AS SELECT document, sum(length)::DOUBLE AS length FROM live GROUP BY document`);
    const kinds = await engine.rows<{ kind: string }>("SELECT DISTINCT document_type AS kind FROM documents");
    const classes = rowSource(
      engine,
      { kind: "VARCHAR", type: "VARCHAR", subtype: "VARCHAR" },
      kinds.map(({ kind }) => ({ kind, ...classify(kind) })),
    );
    await engine.run(
      `CREATE TABLE types AS SELECT document, type, subtype FROM documents JOIN ${classes} ON kind = document_type`,
    );
    this.#open.version = manifest.version;
    return engine;
  }
}

/** The live chunks that match, with their scores. A chunk belongs to its filer and to the companies in its text, whatever `search_in` says. */
function matches({ text, filters, titles }: Question): { sql: string; parameters: Parameters } {
  const { timestamp, entity, category, source, document, sentiment } = filters;
  const { document_type: types, reporting_entities: filers, reporting_periods: periods } = filters;
  const parameters: Parameters = {};
  const value = (given: Parameters[string]): string => {
    const name = `p${Object.keys(parameters).length}`;
    parameters[name] = given;
    return `$${name}`;
  };
  const naming = (ids: string[]): string => `SELECT chunk FROM tags WHERE id IN (SELECT unnest(${value(ids)}))`;
  const isOfType = ({ type, subtypes }: DocumentType): string =>
    `type = ${value(type)}${subtypes?.length ? ` AND list_contains(${value(subtypes)}, subtype)` : ""}`;
  // A year's report is also that of its fourth quarter.
  const isInPeriod = ({ fiscal_year: year, fiscal_quarter: quarter }: NonNullable<typeof periods>[number]): string =>
    `year = ${value(year)}${quarter ? ` AND coalesce(quarter, 4) = ${value(quarter)}` : ""}`;
  const tests = [
    types?.values.length &&
      `(document IN (SELECT document FROM types WHERE ${types.values.map(isOfType).join(" OR ")})) = ${types.mode === "INCLUDE"}`,
    periods?.length && `document IN (SELECT document FROM periods WHERE ${periods.map(isInPeriod).join(" OR ")})`,
    filers?.length && `chunk IN (${naming(filers)} AND start IS NULL)`,
    `epoch_ms(timestamp) BETWEEN ${value(timestamp.start)}::DOUBLE AND ${value(timestamp.end)}::DOUBLE`,
    entity.any_of.length > 0 && `chunk IN (${naming(entity.any_of)})`,
    entity.none_of.length > 0 && `chunk NOT IN (${naming(entity.none_of)})`,
    ...entity.all_of.map((id) => `chunk IN (${naming([id])})`),
    category && String(category.values.includes("my_files") === (category.mode === "INCLUDE")),
    source && `list_contains(${value(source.values)}, source_id) = ${source.mode === "INCLUDE"}`,
    document &&
      `(document IN (SELECT document FROM documents WHERE list_contains(${value(document.values)}, doc_id))) = ${document.mode === "INCLUDE"}`,
    sentiment?.ranges
      .map(({ min, max }) => `sentiment BETWEEN ${value(min)}::DOUBLE AND ${value(max)}::DOUBLE`)
      .join(" OR "),
  ];
  const where = tests
    .filter(Boolean)
    .map((test) => `(${test})`)
    .join(" AND ");
  if (!text?.trim()) return { sql: `SELECT *, 0::DOUBLE AS score FROM live WHERE ${where}`, parameters };

  const terms = [...new Set(termsOf(text))].map(value);
  const sql = `
    WITH hits AS MATERIALIZED (FROM postings JOIN live USING (chunk) WHERE term IN (${terms.join() || "NULL"})),
      in_chunks AS (SELECT *, in_text + ${TITLE_WEIGHT} * in_title AS tf, count(*) OVER (PARTITION BY term) AS df FROM hits),
      in_documents AS (SELECT document, sum(in_text) + ${TITLE_WEIGHT} * max(in_title) AS tf, count(*) OVER (PARTITION BY term) AS df
        FROM hits GROUP BY document, term),
      contexts AS (SELECT document, ${BM25} AS context FROM in_documents JOIN lengths USING (document), ${sizeOf("lengths")} GROUP BY document)
    SELECT chunk, document, timestamp, sentiment,
      round(${1 - CONTEXT_WEIGHT} * ${BM25} + ${CONTEXT_WEIGHT} * any_value(context), 9) AS score
    FROM in_chunks JOIN contexts USING (document), ${sizeOf("live")}
    WHERE ${where} GROUP BY chunk, document, timestamp, sentiment HAVING ${titles ? "true" : "max(in_text) > 0"}`;
  return { sql, parameters };
}
