// Searching the corpus: in DuckDB, over the segments' postings and the chunks' vectors.

import { InputError } from "../basics/errors.js";
import { inTurns } from "../basics/turns.js";
import { classify } from "../bigdata/document-types.js";
import type { Detection } from "../bigdata/schemas.js";
import type { Content } from "../documents/document.js";
import type { Lake } from "../lake/lake.js";
import { Engine, type Parameters } from "../lake/sql/engine.js";
import { rowSource } from "../lake/tables/columns.js";
import { readStored } from "../storage/transfer.js";
import { matches, needsVector, type Question } from "./matching.js";
import type { EmbedderOptions } from "./meaning/embedder.js";
import { Meanings } from "./meaning/meanings.js";
import { currentAmong, originalKey, partsOf, readManifest, type SegmentPart } from "./store.js";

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
  /** Null unless it is source code. */
  first_line: number | null;
  last_line: number | null;
  cell: number | null;
  sentiment: number | null;
  score: number;
  /** The filer's has no place in the text. */
  detections: Detection[];
}

export interface WholeDocument
  extends Pick<Hit, "headline" | "timestamp" | "source_id" | "source_name" | "url" | "path"> {
  content: Content;
  chunks: Pick<Hit, "chunk_index" | "chunk_text" | "section" | "page" | "first_line" | "last_line" | "cell">[];
  /** Reads its PDF, if it came from one. */
  original: (() => Promise<Buffer>) | undefined;
}

export const lackingVectors = (chunks: number): string =>
  `${chunks} of your chunks have no vector yet. Add them with \`smart-batching ingest PATH --embed\`.`;

/** Follows the corpus as it changes, and answers one question at a time. */
export class Corpus {
  #open: { engine: Engine; version: number } | undefined;
  readonly #turn = inTurns();

  readonly #meanings: Meanings;

  constructor(
    private readonly lake: Lake,
    options: EmbedderOptions = { env: process.env },
  ) {
    this.#meanings = new Meanings(lake, options);
  }

  search(question: Question, limit: number): Promise<Hit[]> {
    return this.#matching(
      question,
      limit,
      (sql) =>
        `WITH best AS MATERIALIZED (FROM (${sql}) ORDER BY score DESC, chunk LIMIT ${Math.floor(limit)}),
        found AS (SELECT chunk, list({id: id, start: start, "end": "end", type: 'entity'} ORDER BY start) AS detections
          FROM tags SEMI JOIN best USING (chunk) GROUP BY chunk)
      SELECT doc_id, headline, d.timestamp, date_source, d.source_id, source_name, url, document_type, path, chunk_index,
        chunk_text, section, page, first_line, last_line, cell, d.sentiment, score, coalesce(detections, []) AS detections
      FROM best JOIN chunks USING (chunk) JOIN documents AS d ON d.document = best.document LEFT JOIN found USING (chunk)
        LEFT JOIN lines USING (chunk)
      ORDER BY score DESC, chunk`,
    );
  }

  volume(question: Question): Promise<{ date: string; documents: number; chunks: number; sentiment: number | null }[]> {
    const totals = "count(DISTINCT document) AS documents, count(*) AS chunks, avg(sentiment) AS sentiment";
    return this.#matching(
      question,
      0,
      (sql) => `SELECT timestamp::DATE AS date, ${totals} FROM (${sql}) GROUP BY 1 ORDER BY 1`,
    );
  }

  comentions(question: Question, limit: number): Promise<{ id: string; total_chunks_count: number }[]> {
    return this.#matching(
      question,
      0,
      (sql) =>
        `SELECT id, count(DISTINCT chunk) AS total_chunks_count FROM tags SEMI JOIN (${sql}) USING (chunk)
      GROUP BY id ORDER BY 2 DESC, id LIMIT ${Math.floor(limit)}`,
    );
  }

  async document(id: string): Promise<WholeDocument | undefined> {
    const [row] = await this.#rows<Omit<WholeDocument, "content"> & { content: string; sha256: string }>(
      `SELECT headline, timestamp, source_id, source_name, url, path, sha256, content, (
        SELECT list(struct_pack(chunk_index, chunk_text, section, page, first_line, last_line, cell) ORDER BY chunk)
        FROM chunks LEFT JOIN lines USING (chunk) WHERE chunks.document = documents.document) AS chunks
      FROM documents SEMI JOIN live USING (document) WHERE doc_id = $id`,
      { id },
    );
    if (!row) return undefined;
    const key = originalKey(row.sha256);
    const original =
      (await this.lake.files.stat(key)) && (async () => (await readStored(this.lake.storage, key)) ?? Buffer.alloc(0));
    return { ...row, content: JSON.parse(row.content), original };
  }

  async close(): Promise<void> {
    await this.#turn(async () => {
      this.#open?.engine.close();
      this.#open = undefined;
    });
  }

  /** How many chunks a search by meaning cannot find. Throws if the corpus has no vectors at all. */
  chunksWithoutVector(): Promise<number> {
    return this.#inTurn(async (engine) => (await this.#meanings.load(engine)).missing);
  }

  #matching<Row>(question: Question, limit: number, select: (matching: string) => string): Promise<Row[]> {
    return this.#inTurn(async (engine) => {
      const model = needsVector(question) ? await this.#meanings.load(engine) : undefined;
      // A threshold promises all that is above it.
      if (model?.missing && question.filters.similarity) throw new InputError(lackingVectors(model.missing));
      const vector = model && (await this.#meanings.vectorOf(question.text ?? "", model));
      const { sql, parameters } = matches(question, vector, limit);
      return engine.rows<Row>(select(sql), parameters);
    });
  }

  #rows<Row>(sql: string, parameters: Parameters): Promise<Row[]> {
    return this.#inTurn((engine) => engine.rows<Row>(sql, parameters));
  }

  #inTurn<T>(work: (engine: Engine) => Promise<T>): Promise<T> {
    return this.#turn(async () => work(await this.#engine()));
  }

  async #engine(): Promise<Engine> {
    const manifest = await readManifest(this.lake);
    if (this.#open?.version === manifest.version) return this.#open.engine;
    this.#open?.engine.close();
    this.#open = undefined;
    const engine = await Engine.open({ scratch: this.lake.scratch, memoryLimit: "512MB", threads: 2 });
    // No version is below zero, so an engine that fails to load is closed at the next question.
    this.#open = { engine, version: -1 };
    const from = (part: SegmentPart): Promise<string> => partsOf(engine, this.lake, manifest.segments, part);
    await engine.run(`
      CREATE VIEW documents AS FROM ${await from("documents")};
      CREATE VIEW chunks AS FROM ${await from("chunks")};
      CREATE TABLE lines AS SELECT * EXCLUDE (document) FROM ${await from("lines")};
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
