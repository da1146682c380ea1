import { call } from "../../lib/bigdata/call.js";
import { changeIn, withLacksAsFlaws } from "../../lib/bigdata/changes.js";
import { buildSearchQuery, optionsFor, type SearchQuery } from "../../lib/bigdata/payloads.js";
import { tag } from "../../lib/bigdata/rows.js";
import { type Document, parseTimestamp, type SearchResults } from "../../lib/bigdata/schemas.js";
import { ignoredFilter, namesNoneOf } from "../../lib/bigdata/strays.js";
import type { Item, Outcome } from "../../lib/lake/runs/job-store.js";
import { hasBudget } from "../../lib/paying/account.js";
import { afterSearch, isSuspiciouslyEmpty, summaryOf } from "../../lib/planning/baskets/follow-ups.js";
import { MAX_CHUNKS } from "../../lib/planning/limits.js";
import { askedBy, isAudit } from "../../lib/planning/replies/audit.js";
import { documentsIn } from "../../lib/planning/replies/documents.js";
import { type Basket, type Flaw, isComplete, type Received } from "../../lib/planning/task.js";
import { countIn, dayCount, wholeDays } from "../../lib/planning/windows.js";
import { tryAFewChunks } from "./changed.js";
import { headlineReader } from "./headlines.js";
import type { Session } from "./session.js";
import { affordable } from "./tight-budget.js";

/** A reply that can be read, but cannot be true. */
export class BadReply extends Error {
  constructor(
    readonly reason: "empty_reply" | "ignored_filter",
    message: string,
  ) {
    super(message);
  }
}

/** Few enough for any limit on a list of documents. */
const MOST_DOCUMENTS_CHECKED = 50;

const UNATTRIBUTED =
  "Some chunks matched by their headline or filer without showing which company that was. They are in `chunks` with empty entity_ids.";

const UNSCORED =
  "Some replies came without a readable `relevance`, so their rows have no chunk_relevance. Once that is mended, --refetch replaces them.";

const lacksScores = (documents: readonly Document[]): boolean =>
  documents.length > 0 && documents.every(({ chunks }) => chunks.every(({ relevance }) => relevance === null));

type SearchFinding = Omit<Outcome, "runId">;

export function queryFor(session: Session, basket: Basket): SearchQuery {
  const { job } = session.store;
  return buildSearchQuery({
    ...optionsFor(job.text, session.filters, isAudit(basket) ? askedBy(basket) : basket.scope),
    maxChunks: chunksToAsk(session, basket),
    contentDiversification: job.method.contentDiversification,
  });
}

export function chunksToAsk(session: Session, basket: Basket): number {
  const {
    store: { job },
    limits,
  } = session;
  if (basket.audit) return affordable(session, basket.maxChunks);
  if (!isComplete(job)) return basket.maxChunks;
  // Only what is returned is billed, but a budget must cover all that is asked for. The margin is for counts that are low.
  const isTight = hasBudget(limits) && basket.basis !== "blind";
  // The near-duplicates among the known documents never came back, so they are not left out, and take up room again.
  const nearDuplicates = documentsIn(basket.scope.knownDocuments ?? [], basket.scope.window).length;
  return isTight ? Math.min(MAX_CHUNKS, Math.ceil(basket.expected * 1.5) + 20 + nearDuplicates) : MAX_CHUNKS;
}

export async function search(session: Session, item: Item<Basket>): Promise<SearchFinding> {
  const readHeadlines = await headlineReader(session);
  const query = queryFor(session, item.task);
  await tryAFewChunks(session, item.task, query);
  const results = await call(session, {
    endpoint: "search",
    price: { chunks: query.max_chunks },
    send: (api) => api.search(query),
    chunksIn: ({ returned }) => returned,
  });
  await checkUnnamed(session, item.task, results.documents);
  const reply = { ...results, documents: readHeadlines(results.documents) };
  session.hold?.((later) => keepReply(later, item, query, reply));
  return keepReply(session, item, query, reply);
}

/**
 * A mend keeps the chunks that come a second time without showing a company of the basket. They would also come again if
 * the filter were ignored twice, so a count of their documents must bear them out.
 */
async function checkUnnamed(session: Session, { scope, mend }: Basket, documents: readonly Document[]): Promise<void> {
  const { job } = session.store;
  if (!mend || job.match) return;
  const isUnnamed = namesNoneOf(scope.companies);
  const doubted = documents
    .filter(({ id, chunks }) => mend.documents?.includes(id) && chunks.some(isUnnamed))
    .slice(0, MOST_DOCUMENTS_CHECKED);
  if (doubted.length === 0) return;
  const options = { ...optionsFor(job.text, session.filters, scope), onlyDocuments: doubted.map(({ id }) => id) };
  const price = { units: 1, entries: dayCount(scope.window) };
  const series = await call(session, { endpoint: "volume", price, send: (api) => api.volume(options, scope.window) });
  const chunks = doubted.flatMap((document) => document.chunks);
  // Counts are not exact, so the count need only be nearer to all of the chunks than to the named ones.
  const least = chunks.length - chunks.filter(isUnnamed).length / 2;
  if (countIn(series, scope.window) < least)
    throw new BadReply("ignored_filter", "The reply ignored the company filter");
}

const secondOf = ({ timestamp }: Document): number => Math.floor(parseTimestamp(timestamp) / 1000);

/** Stages a reply's rows, and works out what follows from it. */
export async function keepReply(
  session: Session,
  { id, task }: Item<Basket>,
  query: SearchQuery,
  results: SearchResults,
): Promise<SearchFinding> {
  const { job } = session.store;
  // A mend asks for the very documents that could not be read, so it says nothing of the others.
  const change = task.mend ? undefined : changeIn(query, results);
  if (change) throw change;
  const { documents, returned, flaws } = withLacksAsFlaws(query, results);
  if (isSuspiciouslyEmpty(job, task, returned)) {
    throw new BadReply("empty_reply", `The service counted ${task.expected} chunks and returned none`);
  }
  const ignored = ignoredFilter(query, documents, task.mend && task.expected);
  if (ignored) throw new BadReply("ignored_filter", `The reply ignored the ${ignored} filter`);

  // The service's bounds may be looser than ours. Within a day nothing is dropped: publishing removes what is double.
  const days = wholeDays(task.scope.window);
  const isInside = (second = days.start): boolean => second >= days.start && second <= days.end;
  const timely = documents.filter((document) => isInside(secondOf(document)));
  const { named: inside, doubted } = job.match ? { named: timely, doubted: [] } : withoutUnnamed(timely, task);
  const received: Received = {
    taskId: id,
    runId: session.runId,
    asked: query.max_chunks,
    returned,
    documents: inside.map((document) => {
      return {
        id: document.id,
        time: secondOf(document),
        relevances: document.chunks.map(({ relevance }) => relevance),
      };
    }),
    flaws: [...flaws.filter(({ time }) => isInside(time)), ...(task.audit ? [] : doubted)],
  };
  const companies = await session.companies();
  const spellings = spellingsIn(inside, companies);
  // Detections show the companies, unless the question or a basket of one says otherwise.
  const isOtherwise = job.match !== undefined || task.scope.companies.length === 1;
  const tagged = isOtherwise
    ? tag(inside, companies, task.scope.companies, job.match).flatMap(({ chunks }) => chunks)
    : [];
  for (const id of tagged.flatMap(({ entity_ids }) => entity_ids)) spellings.set(id, spellings.get(id) ?? "");
  const isUnattributed = tagged.some(({ entity_ids }) => entity_ids.length === 0);
  const rows = inside.length > 0 ? await session.store.records.keepRows(id, task, inside) : undefined;
  return {
    ...afterSearch(job, task, received),
    ...(query.text && lacksScores(inside) && { warning: UNSCORED }),
    ...(isUnattributed && { warning: UNATTRIBUTED }),
    named: [...spellings.keys()],
    spellings: [...spellings.values()],
    search: { ...summaryOf(received, task), rows },
  };
}

/** Chunks that show no company of the basket are kept only if they come again when they are asked for by themselves. */
function withoutUnnamed(documents: Document[], { scope, mend }: Basket): { named: Document[]; doubted: Flaw[] } {
  const isUnnamed = namesNoneOf(scope.companies);
  const comesAgain = ({ id }: Document): boolean => mend?.documents?.includes(id) === true;
  const doubted = documents.filter((document) => !comesAgain(document) && document.chunks.some(isUnnamed));
  if (doubted.length === 0) return { named: documents, doubted: [] };
  const named = documents
    .map((document) =>
      comesAgain(document) ? document : { ...document, chunks: document.chunks.filter((chunk) => !isUnnamed(chunk)) },
    )
    .filter(({ chunks }) => chunks.length > 0);
  return { named, doubted: doubted.map(({ id, chunks }) => ({ id, chunks: chunks.length, named: [] })) };
}

/** The universe's companies in a reply, each with a way in which a text spells it, if there is a usable one. */
function spellingsIn(documents: readonly Document[], companies: ReadonlySet<string>): Map<string, string> {
  const spellings = new Map<string, string>();
  for (const { text, detections } of documents.flatMap(({ chunks }) => chunks)) {
    for (const { id, start, end } of detections) {
      if (!id || !companies.has(id) || spellings.get(id)) continue;
      // Whether offsets count code points or UTF-16 units is not known, which matters only after a surrogate.
      const isAfterSurrogate = /[\ud800-\udfff]/.test(text.slice(0, end ?? 0));
      const spelt = text.slice(start ?? 0, end ?? 0);
      spellings.set(id, !isAfterSurrogate && looksLikeName(spelt) ? spelt : "");
    }
  }
  return spellings;
}

/** "The company", "it" and "the carmaker" are tagged too. */
function looksLikeName(words: string): boolean {
  const isReference = /^(The [a-z]|Its?$|We$)/.test(words);
  const isAllLowerCase = /^[\p{Ll}\s]*$/u.test(words);
  return words.length <= 100 && !isReference && !isAllLowerCase;
}
