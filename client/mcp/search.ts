// The tool that finds passages: in the screens' chunks, and in the user's own documents.
import { z } from "zod";
import { InputError } from "../../lib/basics/errors.js";
import { requestFilters } from "../../lib/bigdata/requests.js";
import type { Corpus } from "../../lib/corpus/corpus.js";
import { LOCAL_MODEL } from "../../lib/corpus/meaning/embedder.js";
import { readVectorIndex } from "../../lib/corpus/meaning/vectors.js";
import { readManifest } from "../../lib/corpus/store.js";
import { beginningsOf } from "../../lib/corpus/terms.js";
import { checkRange } from "../../lib/input/values.js";
import type { Lake } from "../../lib/lake/lake.js";
import { codesIn } from "../../lib/lake/names.js";
import { ScreenFolder, screenFolders } from "../../lib/lake/screens.js";
import type { Parameters } from "../../lib/lake/sql/engine.js";
import { withTables } from "../../lib/lake/sql/read.js";
import type { Context } from "../context.js";
import { findCompany } from "../documents/corpus.js";
import { coverageOf } from "./coverage.js";
import { ownCitation, STORED_CITATION } from "./passage.js";
import { day, READS, screenName, type Tool, tool } from "./tool.js";

const MOST_WORDS = 20;

const input = {
  text: z.string().min(1).max(1000).describe("Words to look for"),
  screen: screenName.optional().describe("Only this screen. Default: all screens, and the user's own documents"),
  company: z.string().min(1).max(200).optional().describe("An entity id, or a company's name"),
  start_date: day.optional(),
  end_date: day.optional(),
  limit: z.int().min(1).max(50).default(10),
};

type Asked = Omit<z.infer<z.ZodObject<typeof input>>, "start_date" | "end_date"> & { start: string; end: string };

export function search(context: Context, corpusOf: () => Promise<Corpus>): Tool {
  const description =
    "Finds passages by their words in what is stored already, each with its citation. It costs nothing and fetches no news.";
  return tool("search", { description, input, annotations: READS }, async ({ start_date, end_date, ...given }) => {
    const lake = await context.openLake();
    const asked = { ...given, start: start_date ?? "0001-01-01", end: end_date ?? "9999-12-31" };
    checkRange(asked.start, asked.end);
    const screens = given.screen ? [new ScreenFolder(lake, given.screen)] : await screenFolders(lake);
    const coverage = await Promise.all(
      screens.map((screen) => coverageOf(screen, { start: start_date, end: end_date })),
    );
    const own = given.screen ? [] : await inOwnDocuments(lake, await corpusOf(), asked);
    const isNew = (stored: Stored): boolean =>
      !own.some(({ doc_id, chunk_index }) => doc_id === stored.doc_id && chunk_index === stored.chunk_index);
    return { passages: [...(await inScreens(lake, asked)).filter(isNew), ...own], coverage };
  });
}

type Stored = { doc_id: string; chunk_index: number };

/** Those with the most of the words come first, and then those that the service found most relevant. */
function inScreens(lake: Lake, { text, screen, company, start, end, limit }: Asked): Promise<Stored[]> {
  const words = beginningsOf(text).slice(0, MOST_WORDS);
  if (words.length === 0) throw new InputError("The text has only stop words, which match nothing.");
  const parameters: Parameters = { start, end, ...(company && { company }) };
  const found = words.map((word, index) => {
    parameters[`word${index}`] = word;
    // Some scripts put no space before a word. The plain test is much the faster, so it comes first.
    const isAtStart = /^\w+$/.test(word) ? `regexp_matches(lowered, '\\b' || $word${index})` : "true";
    return `CASE WHEN contains(lowered, $word${index}) THEN ${isAtStart}::INTEGER ELSE 0 END`;
  });
  const ofCompany = `SEMI JOIN (FROM chunk_entities WHERE entity_id = upper($company) OR starts_with(lower(entity_name), lower($company))) USING (screen, doc_id, chunk_index)`;
  return withTables(lake, { tables: ["chunks", "chunk_entities"], screen }, (engine) =>
    engine.rows<Stored>(
      `WITH best AS (
        SELECT screen, doc_id, chunk_index, chunk_relevance, ${found.join(" + ")} AS words
        FROM (SELECT *, lower(chunk_text) AS lowered FROM chunks ${company ? ofCompany : ""} WHERE date BETWEEN $start::DATE AND $end::DATE)
        WHERE words > 0 QUALIFY row_number() OVER (PARTITION BY doc_id, chunk_index ORDER BY screen) = 1
        ORDER BY words DESC, chunk_relevance DESC, doc_id, chunk_index LIMIT ${limit})
      SELECT DISTINCT ON (doc_id, chunk_index) ${STORED_CITATION} FROM chunks JOIN best USING (screen, doc_id, chunk_index)
      ORDER BY words DESC, best.chunk_relevance DESC, doc_id, chunk_index`,
      parameters,
    ),
  );
}

async function inOwnDocuments(
  lake: Lake,
  corpus: Corpus,
  { text, company, start, end, limit }: Asked,
): Promise<Stored[]> {
  const { segments, companies } = await readManifest(lake);
  const id = company && findCompany(companies, company, await codesIn(lake).read());
  if (segments.length === 0 || (company && !id)) return [];
  const filters = requestFilters.parse({
    timestamp: { start, end: `${end}T23:59:59.999Z` },
    entity: { any_of: id ? [id] : [] },
  });
  // A model server would bill the question, outside any budget.
  const mode = (await readVectorIndex(lake)).current === LOCAL_MODEL ? "hybrid" : "words";
  return (await corpus.search({ text, filters, mode, titles: true }, limit)).map((hit) =>
    ownCitation(hit.doc_id, hit, hit),
  );
}
