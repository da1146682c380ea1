// Notices a reply that does not answer its question, as from a service that dropped a filter.
import type { Query } from "./payloads.js";
import { type Chunk, type Document, parseTimestamp } from "./schemas.js";

/** The service's bounds may be looser than ours, by as much as a time zone. */
const TIME_SLACK_MS = 86_400_000;
/** A few chunks may lack a detection, or lie just outside a range. */
const MOST_STRAYS = 2;
const MOST_STRAY_SHARE = 0.1;

type Test = (chunk: Chunk, document: Document) => boolean;

/** The name of a filter that the reply plainly breaks. */
export function ignoredFilter({ filters }: Query, documents: readonly Document[]): string | undefined {
  const { timestamp, entity, source, sentiment } = filters;
  const earliest = parseTimestamp(timestamp.start) - TIME_SLACK_MS;
  const latest = parseTimestamp(timestamp.end) + TIME_SLACK_MS;
  const asked = new Set<string | null>(entity.any_of);
  const strays: Record<string, Test | undefined> = {
    time: (_chunk, document) => {
      const time = parseTimestamp(document.timestamp);
      return time < earliest || time > latest;
    },
    company: ({ detections }) => detections.length > 0 && !detections.some(({ id }) => asked.has(id)),
    source:
      source &&
      ((_chunk, { source: { id } }) => id !== null && source.values.includes(id) !== (source.mode === "INCLUDE")),
    sentiment:
      sentiment &&
      (({ sentiment: value }) =>
        value !== null && !sentiment.ranges.some(({ min, max }) => value >= min - 0.01 && value <= max + 0.01)),
  };
  const chunks = documents.flatMap((document) => document.chunks.map((chunk) => ({ chunk, document })));
  const most = Math.max(MOST_STRAYS, MOST_STRAY_SHARE * chunks.length);
  const isBroken = (isStray: Test | undefined): boolean =>
    isStray !== undefined && chunks.filter(({ chunk, document }) => isStray(chunk, document)).length > most;
  return Object.keys(strays).find((name) => isBroken(strays[name]));
}
