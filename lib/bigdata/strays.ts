// Notices a reply that does not answer its question, as from a service that dropped a filter.
import type { Query } from "./payloads.js";
import { type Chunk, type Document, parseTimestamp } from "./schemas.js";

/** The service's bounds may be looser than ours, by as much as a time zone. */
const TIME_SLACK_MS = 86_400_000;
/** A few chunks may lie just outside a range. */
const MOST_STRAYS = 2;
const MOST_STRAY_SHARE = 0.1;

type Test = (chunk: Chunk, document: Document) => boolean;

/** Tells chunks that show none of the companies asked for. Either the filter was dropped, or a detection is missing. */
export function namesNoneOf(companies: readonly string[]): (chunk: Chunk) => boolean {
  const asked = new Set<string | null>(companies);
  return ({ detections }) => detections.length > 0 && !detections.some(({ id }) => asked.has(id));
}

/** The name of a filter that the reply plainly breaks. `unnamed` chunks are expected to show no company that was asked for. */
export function ignoredFilter({ filters }: Query, documents: readonly Document[], unnamed = 0): string | undefined {
  const { timestamp, entity, source, sentiment } = filters;
  const chunks = documents.flatMap((document) => document.chunks.map((chunk) => ({ chunk, document })));
  const count = (isStray: Test): number => chunks.filter(({ chunk, document }) => isStray(chunk, document)).length;
  const isBroken = (isStray: Test): boolean => count(isStray) > Math.max(MOST_STRAYS, MOST_STRAY_SHARE * chunks.length);

  const earliest = parseTimestamp(timestamp.start) - TIME_SLACK_MS;
  const latest = parseTimestamp(timestamp.end) + TIME_SLACK_MS;
  const isMistimed: Test = (_chunk, document) => {
    const time = parseTimestamp(document.timestamp);
    return time < earliest || time > latest;
  };
  const isOtherSource: Test = (_chunk, { source: { id } }) =>
    source !== undefined && id !== null && source.values.includes(id) !== (source.mode === "INCLUDE");
  const isOtherSentiment: Test = ({ sentiment: value }) =>
    value !== null && sentiment?.ranges.every(({ min, max }) => value < min - 0.01 || value > max + 0.01) === true;

  if (isBroken(isMistimed)) return "time";
  if (isBroken(isOtherSource)) return "source";
  if (isBroken(isOtherSentiment)) return "sentiment";
  const filers = filters.reporting_entities;
  const isOtherFiler: Test = (_chunk, { reporting_entities: own }) =>
    own.length > 0 && !own.some((id) => filers?.includes(id));
  if (filers) return isBroken(isOtherFiler) ? "filer" : undefined;
  // A headline has no detections.
  if (entity.search_in !== "BODY") return undefined;
  const mostUnnamed = unnamed > 0 ? unnamed : Math.max(MOST_STRAYS, chunks.length / 2);
  return count(namesNoneOf(entity.any_of)) > mostUnnamed ? "company" : undefined;
}
