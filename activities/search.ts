import { hasBudget } from "../bigdata/account.js";
import { buildSearchQuery, optionsFor, type SearchQuery } from "../bigdata/payloads.js";
import { type Document, parseTimestamp, type SearchResults } from "../bigdata/schemas.js";
import type { Item, Outcome } from "../lake/job-store.js";
import { afterSearch, isSuspiciouslyEmpty } from "../planning/sequels.js";
import type { Basket } from "../planning/task.js";
import { wholeDays } from "../planning/windows.js";
import { call } from "./call.js";
import type { Session } from "./session.js";

export class EmptyReply extends Error {}

type SearchFinding = Omit<Outcome, "runId">;

export function queryFor({ store: { job }, filters, limits }: Session, basket: Basket): SearchQuery {
  // A budget must cover all that a request asks for, so under one a basket asks for little more than it expects.
  const tight = hasBudget(limits) && basket.basis !== "blind" && job.method.overwriteChunksPerBasket === null;
  const enough = tight && job.method.strategy === "default" ? Math.ceil(basket.expected * 1.15) + 20 : basket.maxChunks;
  return buildSearchQuery({
    ...optionsFor(job.text, filters, basket.scope),
    maxChunks: Math.min(basket.maxChunks, enough),
    contentDiversification: job.method.contentDiversification,
  });
}

export async function search(session: Session, item: Item<Basket>): Promise<SearchFinding> {
  const query = queryFor(session, item.task);
  const results = await call(session, {
    endpoint: "search",
    price: { chunks: query.max_chunks },
    send: (api) => api.search(query),
    chunksIn: ({ returned }) => returned,
  });
  return keepReply(session, item, query.max_chunks, results);
}

/** Stages a reply's rows, and works out what follows from it. */
export async function keepReply(
  session: Session,
  { id, task }: Item<Basket>,
  asked: number,
  { documents, returned, unreadable }: SearchResults,
): Promise<SearchFinding> {
  if (isSuspiciouslyEmpty(task, returned)) {
    throw new EmptyReply(`The service counted ${task.expected} chunks and returned none`);
  }
  // The service's bounds may be looser than ours. Within a day nothing is dropped: publishing removes what is double.
  const { start, end } = wholeDays(task.scope.window);
  const inside = documents.filter(({ timestamp }) => {
    const second = Math.floor(parseTimestamp(timestamp) / 1000);
    return second >= start && second <= end;
  });
  const spellings = spellingsIn(inside, session.companies());
  const named = [
    ...new Set([
      ...spellings.keys(),
      ...(task.scope.companies.length === 1 && inside.length > 0 ? task.scope.companies : []),
    ]),
  ];
  const sequel = afterSearch(session.store.job, task, asked, returned);
  if (unreadable > 0) {
    sequel.gap ??= {
      reason: "unreadable",
      message: `${unreadable} chunks came without a document id, time or number.`,
    };
  }
  const finding = { ...sequel, named, spellings: named.map((id) => spellings.get(id) ?? "") };
  if (inside.length === 0) return { ...finding, search: { asked, returned } };
  return session.store.shelf
    .keepRows(id, task, inside)
    .then((rows) => ({ ...finding, search: { asked, returned, rows } }));
}

/** The universe's companies in a reply, each with a way in which a text spells it, if there is a usable one. */
function spellingsIn(documents: readonly Document[], companies: ReadonlySet<string>): Map<string, string> {
  const spellings = new Map<string, string>();
  for (const { text, detections } of documents.flatMap(({ chunks }) => chunks)) {
    for (const { id, start, end } of detections) {
      if (!id || !companies.has(id) || spellings.get(id)) continue;
      // Whether offsets count code points or UTF-16 units is not known, which matters only after a surrogate.
      const spelt = /[\ud800-\udfff]/.test(text.slice(0, end ?? 0)) ? "" : text.slice(start ?? 0, end ?? 0);
      // "The company" and "it" are tagged too.
      spellings.set(id, spelt.length <= 100 && /^(?!(The [a-z]|Its?$|We$)).*[^\p{Ll}\s]/u.test(spelt) ? spelt : "");
    }
  }
  return spellings;
}
