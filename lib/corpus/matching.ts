// Which chunks answer a question, and how well, as SQL over the tables that `Corpus` loads.
import type { DocumentType } from "../bigdata/document-types.js";
import type { RequestFilters } from "../bigdata/requests.js";
import type { Parameters } from "../lake/sql/engine.js";
import { nameTermOf, termsOf } from "./terms.js";

export const MODES = ["words", "meaning", "hybrid"] as const;
/** A hybrid search weighs this many of the best by words against as many by meaning. */
const FEWEST_CANDIDATES = 100;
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
  /** Default: `words`, or `meaning` where the filters have a threshold for it. */
  mode?: (typeof MODES)[number] | undefined;
}

/** Binds a value, and returns its name. */
type Bind = (given: Parameters[string]) => string;

export const needsVector = ({ text, filters, mode = "words" }: Question): boolean =>
  Boolean(text?.trim()) && (mode !== "words" || filters.similarity !== undefined);

/** The live chunks that match, with their scores. `vector` is the text's, if the question needs one. */
export function matches(
  question: Question,
  vector?: readonly number[],
  limit = 0,
): { sql: string; parameters: Parameters } {
  const { text, filters, titles = false, mode } = question;
  const parameters: Parameters = {};
  const value: Bind = (given) => {
    const name = `p${Object.keys(parameters).length}`;
    parameters[name] = given;
    return `$${name}`;
  };
  const where = conditionOf(filters, value);
  if (!text?.trim()) return { sql: `SELECT *, 0::DOUBLE AS score FROM live WHERE ${where}`, parameters };
  if (!vector) return { sql: byWords(text, where, titles, value), parameters };

  const similarity = `round(array_inner_product(vector, ${value(JSON.stringify(vector))}::FLOAT[${vector.length}])::DOUBLE, 6)`;
  const threshold = filters.similarity ? `WHERE score >= ${value(filters.similarity.min)}::DOUBLE` : "";
  const byMeaning = `FROM (SELECT chunk, document, timestamp, sentiment, ${similarity} AS score FROM meanings WHERE ${where}) ${threshold}`;
  if (mode !== "hybrid" || threshold) return { sql: byMeaning, parameters };

  // Each side's scores are stretched from 0 to 1, since BM25 and similarity have no common scale.
  const stretched = (sql: string): string => `
    SELECT * REPLACE (coalesce((score - min(score) OVER ()) / nullif(max(score) OVER () - min(score) OVER (), 0), 1) AS score)
    FROM (FROM (${sql}) ORDER BY score DESC, chunk LIMIT ${Math.max(FEWEST_CANDIDATES, Math.floor(limit))})`;
  const sides = [byWords(text, where, titles, value), byMeaning].map(stretched).join(" UNION ALL ");
  return {
    sql: `SELECT * EXCLUDE (score), round(sum(score) / 2, 9) AS score FROM (${sides}) GROUP BY ALL`,
    parameters,
  };
}

/** A chunk belongs to its filer and to the companies in its text, whatever `search_in` says. */
function conditionOf(filters: RequestFilters, value: Bind): string {
  const { timestamp, entity, category, source, document, sentiment } = filters;
  const { document_type: types, reporting_entities: filers, reporting_periods: periods } = filters;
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
  return tests
    .filter(Boolean)
    .map((test) => `(${test})`)
    .join(" AND ");
}

function byWords(text: string, where: string, titles: boolean, value: Bind): string {
  const words = termsOf(text);
  const terms = [...new Set(words), ...(words.length > 0 ? [nameTermOf(text)] : [])].map(value);
  return `
    WITH hits AS MATERIALIZED (FROM postings JOIN live USING (chunk) WHERE term IN (${terms.join() || "NULL"})),
      in_chunks AS (SELECT *, in_text + ${TITLE_WEIGHT} * in_title AS tf, count(*) OVER (PARTITION BY term) AS df FROM hits),
      in_documents AS (SELECT document, sum(in_text) + ${TITLE_WEIGHT} * max(in_title) AS tf, count(*) OVER (PARTITION BY term) AS df
        FROM hits GROUP BY document, term),
      contexts AS (SELECT document, ${BM25} AS context FROM in_documents JOIN lengths USING (document), ${sizeOf("lengths")} GROUP BY document)
    SELECT chunk, document, timestamp, sentiment,
      round(${1 - CONTEXT_WEIGHT} * ${BM25} + ${CONTEXT_WEIGHT} * any_value(context), 9) AS score
    FROM in_chunks JOIN contexts USING (document), ${sizeOf("live")}
    WHERE ${where} GROUP BY chunk, document, timestamp, sentiment HAVING ${titles ? "true" : "max(in_text) > 0"}`;
}
