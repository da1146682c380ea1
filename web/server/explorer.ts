// The explorer's queries. The browser sends only values, which reach DuckDB as parameters.
import { z } from "zod";
import { NO_LABEL, readLabelling } from "../../lib/lake/answers/saved-labels.js";
import { bestNames } from "../../lib/lake/names.js";
import type { ScreenFolder } from "../../lib/lake/screens.js";
import { type Engine, literal, type Parameters } from "../../lib/lake/sql/engine.js";
import { copyTo } from "../../lib/lake/sql/export.js";
import { withTables } from "../../lib/lake/sql/read.js";
import type { BasketRow, Choices, ChunkLabel, ChunkPage, Filter, Overview } from "./views.js";

const PAGE_SIZE = 20;
const SAMPLE_SIZE = 1500;
const MOST_BASKETS = 5000;
const DAILY_UP_TO = 400;
const SENTIMENTS = { negative: "< -0.1", neutral: "BETWEEN -0.1 AND 0.1", positive: "> 0.1" };
const ORDERS = { relevance: "chunk_relevance DESC", newest: "timestamp DESC", oldest: "timestamp" };

const words = z.string().max(10_000).optional();
export const filterSchema: z.ZodType<Filter> = z.object({
  company: words,
  text: words,
  words,
  source: words,
  label: words,
  relevance: z
    .string()
    .regex(/^(\d+\.?\d*|\.\d+)(e-?\d)?$/, "must be a number, such as 0.3")
    .optional(),
  from: z.iso.date().optional(),
  to: z.iso.date().optional(),
  sentiment: z.enum(["negative", "neutral", "positive"]).optional(),
});
export const pagingSchema = z.object({
  page: z.coerce.number().int().min(1).max(1e7).default(1),
  order: z.enum(["relevance", "newest", "oldest"]).default("relevance"),
});

export function selection(filter: Filter): { where: string; parameters: Parameters } {
  const tests: Record<string, string> = {
    company: "list_contains(entity_ids, $company)",
    text: "query_text = $text",
    words: "(regexp_matches(chunk_text, $words, 'il') OR regexp_matches(headline, $words, 'il'))",
    from: "date >= $from::DATE",
    to: "date <= $to::DATE",
    source: "source_id = $source",
    relevance: "chunk_relevance >= $relevance::DOUBLE",
    label: `(doc_id, chunk_index) IN (SELECT doc_id, chunk_index FROM labels
      WHERE label = $label ${filter.company ? "AND entity_id = $company" : ""})`,
  };
  const given = Object.entries(filter).filter(([name, value]) => value && name in tests) as [string, string][];
  const sentiment = filter.sentiment ? `chunk_sentiment ${SENTIMENTS[filter.sentiment]}` : "true";
  return {
    where: [sentiment, ...given.map(([name]) => tests[name])].join(" AND "),
    parameters: Object.fromEntries(given),
  };
}

function reading<T>(screen: ScreenFolder, work: (engine: Engine) => Promise<T>): Promise<T> {
  return withTables(screen.lake, { screen: screen.name, tables: ["chunks", "labels"] }, work);
}

async function namerFor(screen: ScreenFolder): Promise<<T extends { id: string }>(row: T) => T & { name: string }> {
  const names = new Map((await bestNames(screen)).map(({ id, name }) => [id, name]));
  return (row) => ({ ...row, name: names.get(row.id) ?? row.id });
}

export function overview(screen: ScreenFolder, filter: Filter): Promise<Overview> {
  const { where, parameters } = selection(filter);
  return reading(screen, async (engine) => {
    // Reading the texts is the slow part, so it is done once.
    const columns = "date, timestamp, doc_id, chunk_index, chunk_relevance, chunk_sentiment, entity_ids";
    if (filter.words)
      await engine.run(`CREATE TEMP TABLE found AS SELECT ${columns} FROM chunks WHERE ${where}`, parameters);
    const rows = <Row>(sql: string) =>
      filter.words
        ? engine.rows<Row>(`WITH chosen AS (FROM found) ${sql}`)
        : engine.rows<Row>(`WITH chosen AS NOT MATERIALIZED (FROM chunks WHERE ${where}) ${sql}`, parameters);
    const measures = "count(*) AS chunks, avg(chunk_sentiment) AS sentiment";
    const [{ days = 0, ...totals } = { chunks: 0, documents: 0, sentiment: null }] = await rows<
      Overview["totals"] & { days?: number }
    >(`SELECT ${measures}, count(DISTINCT hash(doc_id)) AS documents, max(date) - min(date) AS days FROM chosen`);
    const [period, length] = days > DAILY_UP_TO ? ["date_trunc('week', date)::DATE", 6] : ["date", 0];
    const every = Math.max(1, Math.ceil(totals.chunks / SAMPLE_SIZE));
    // Under a label, a chunk counts only for the companies that have it.
    const mentions = "(SELECT unnest(entity_ids) AS id, doc_id, chunk_index, chunk_sentiment FROM chosen)";
    const isByLabel = filter.label && !filter.company;
    if (isByLabel) {
      const sql =
        "CREATE TEMP TABLE labelled AS SELECT entity_id AS id, doc_id, chunk_index FROM labels WHERE label = $label";
      await engine.run(sql, { label: filter.label ?? "" });
    }
    const named = isByLabel ? `${mentions} SEMI JOIN labelled USING (id, doc_id, chunk_index)` : mentions;
    return {
      totals,
      series: await rows(
        `SELECT ${period} AS "from", ${period} + ${length} AS "to", ${measures} FROM chosen GROUP BY ALL ORDER BY 1`,
      ),
      companies: (
        await rows<Omit<Overview["companies"][number], "name">>(
          `SELECT id, ${measures} FROM ${named} GROUP BY id ORDER BY chunks DESC, id`,
        )
      ).map(await namerFor(screen)),
      sample: await rows(
        `SELECT timestamp, chunk_relevance AS relevance, doc_id, chunk_index FROM chosen WHERE hash(timestamp, chunk_relevance) % ${every} = 0 LIMIT ${2 * SAMPLE_SIZE}`,
      ),
    };
  });
}

export async function choices(screen: ScreenFolder): Promise<Choices> {
  const labelling = await readLabelling(screen);
  return reading(screen, async (engine) => ({
    labels: labelling ? [...labelling.labels.map(({ name }) => name), NO_LABEL] : [],
    texts: (
      await engine.rows<{ text: string }>(
        "SELECT DISTINCT query_text AS text FROM chunks WHERE text NOT NULL ORDER BY 1",
      )
    ).map(({ text }) => text),
    companies: (await screen.companies()).ids.map((id) => ({ id })).map(await namerFor(screen)),
    sources: await engine.rows(
      "SELECT source_id AS id, coalesce(any_value(source_name), id) AS name FROM chunks WHERE id NOT NULL GROUP BY id ORDER BY count(*) DESC LIMIT 500",
    ),
  }));
}

export function baskets(screen: ScreenFolder, { company, text, from, to }: Filter): Promise<BasketRow[]> {
  return withTables(screen.lake, { screen: screen.name, tables: ["baskets"] }, (engine) =>
    engine.rows(
      // A sample is compared with what it asked for.
      `SELECT window_start, window_end, len(companies) AS companies, least(expected_chunks, max_chunks) AS expected, fetched_chunks AS fetched
      FROM baskets WHERE ($company = '' OR list_contains(companies, $company)) AND ($text = '' OR query_text = $text)
        AND window_end::DATE >= $from::DATE AND window_start::DATE <= $to::DATE
      ORDER BY window_start DESC LIMIT ${MOST_BASKETS}`,
      { company: company ?? "", text: text ?? "", from: from ?? "0001-01-01", to: to ?? "9999-12-31" },
    ),
  );
}

export function chunkPage(
  screen: ScreenFolder,
  filter: Filter,
  { page, order }: z.infer<typeof pagingSchema>,
): Promise<ChunkPage> {
  const { where, parameters } = selection(filter);
  const sorted = `ORDER BY ${ORDERS[order]}, doc_id, chunk_index, query_text`;
  return reading(screen, async (engine) => {
    // The page is chosen on narrow columns, and only then are its texts read.
    const keys = "doc_id, chunk_index, query_text, date, timestamp, chunk_relevance";
    if (filter.words)
      await engine.run(`CREATE TEMP TABLE found AS SELECT ${keys} FROM chunks WHERE ${where}`, parameters);
    const [chosen, bound] = filter.words ? ["found", undefined] : [`chunks WHERE ${where}`, parameters];
    const [{ total } = { total: 0 }] = await engine.rows<{ total: number }>(
      `SELECT count(*) AS total FROM ${chosen}`,
      bound,
    );
    await engine.run(
      `CREATE TEMP TABLE page AS SELECT ${keys} FROM ${chosen} ${sorted} LIMIT ${PAGE_SIZE} OFFSET ${(page - 1) * PAGE_SIZE}`,
      bound,
    );
    // Named days let DuckDB skip the files of all other months.
    const days = (await engine.rows<{ date: string }>("SELECT DISTINCT date FROM page")).map(({ date }) =>
      literal(date),
    );
    const rows = await engine.rows<Omit<ChunkPage["rows"][number], "labels">>(
      `SELECT doc_id, chunk_index, timestamp, headline, source_name, chunk_text, chunk_relevance, chunk_sentiment, entity_ids FROM chunks
      WHERE date IN (${days.join() || "NULL"})
        AND (doc_id, chunk_index, coalesce(query_text, '')) IN (SELECT doc_id, chunk_index, coalesce(query_text, '') FROM page) ${sorted}`,
    );
    const labels = await engine.rows<ChunkLabel & { doc_id: string; chunk_index: number }>(
      `SELECT doc_id, chunk_index, entity_id, label, quote, reason FROM labels SEMI JOIN page USING (doc_id, chunk_index)
      WHERE date IN (${days.join() || "NULL"}) ORDER BY entity_id`,
    );
    const labelled = rows.map((row) => ({
      ...row,
      labels: labels.filter(({ doc_id, chunk_index }) => doc_id === row.doc_id && chunk_index === row.chunk_index),
    }));
    return { total, size: PAGE_SIZE, rows: labelled };
  });
}

export function writeSelection(screen: ScreenFolder, filter: Filter, path: string): Promise<number> {
  const { where, parameters } = selection(filter);
  return reading(screen, (engine) => copyTo(engine, `FROM chunks WHERE ${where}`, path, "csv", parameters));
}
