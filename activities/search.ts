import { hasBudget } from "../bigdata/account.js";
import { buildSearchQuery, optionsFor, type SearchQuery } from "../bigdata/payloads.js";
import { parseTimestamp, type SearchResults } from "../bigdata/schemas.js";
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
  const companies = session.companies();
  const named = new Set<string>(task.scope.companies.length === 1 && inside.length > 0 ? task.scope.companies : []);
  for (const { chunks } of inside) {
    for (const { detections } of chunks) for (const { id } of detections) if (id && companies.has(id)) named.add(id);
  }
  const sequel = afterSearch(session.store.job, task, asked, returned);
  if (unreadable > 0) {
    sequel.gap ??= {
      reason: "unreadable",
      message: `${unreadable} chunks came without a document id, time or number.`,
    };
  }
  const finding = { ...sequel, named: [...named] };
  if (inside.length === 0) return { ...finding, search: { asked, returned } };
  return session.store.shelf
    .keepRows(id, task, inside)
    .then((rows) => ({ ...finding, search: { asked, returned, rows } }));
}
