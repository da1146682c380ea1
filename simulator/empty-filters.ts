// What the service makes of a filter that lists nothing is not known. Here it does the worst: it silently matches nothing.
import { z } from "zod";
import type { SearchRequest } from "../lib/bigdata/requests.js";

const sent = z.object({ query: z.object({ filters: z.record(z.string(), z.unknown()) }) });
const WITHOUT_LISTS = ["timestamp", "similarity"];

/** Reads the body as it was sent, since parsing fills in empty lists. */
export function hasEmptyFilter(body: unknown): boolean {
  const filters = sent.safeParse(body).data?.query.filters ?? {};
  return Object.entries(filters).some(([name, filter]) => !WITHOUT_LISTS.includes(name) && isEmpty(filter));
}

function isEmpty(filter: unknown): boolean {
  if (typeof filter !== "object" || filter === null) return false;
  if (Array.isArray(filter)) return filter.length === 0;
  if ("any_of" in filter && isEmpty(filter.any_of)) return true;
  return !Object.values(filter).some((list) => Array.isArray(list) && list.length > 0);
}

export function matchingNothing(request: SearchRequest): SearchRequest {
  const filters = { ...request.query.filters, source: { mode: "INCLUDE" as const, values: [] } };
  return { ...request, query: { ...request.query, filters } };
}
