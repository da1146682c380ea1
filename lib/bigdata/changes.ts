// Notices that the service has changed the shape of its replies, and names the field.
import { sum } from "../basics/lists.js";
import type { Usage } from "../paying/billing.js";
import { ApiError } from "../paying/errors.js";
import type { Flaw } from "../planning/task.js";
import type { Query } from "./payloads.js";
import { isEntity } from "./rows.js";
import { type Chunk, type Document, parseTimestamp, type SearchResults } from "./schemas.js";

/** Fewer documents than this may just be odd ones. They are asked for again, as any flawed document is. */
const FEWEST_TO_SHOW_A_CHANGE = 3;

/** A reply that is billed and of no use. Asking again would bring the same. */
export class ChangedReply extends ApiError {
  /** `usage` is given where the reply could not be read far enough to be booked in the usual way. */
  constructor(
    lack: string,
    readonly usage?: Usage,
  ) {
    super("changed", `The service's replies seem to have changed: ${lack}`, { maybeBilled: true });
  }
}

interface Need {
  field: string;
  isLacking(chunk: Chunk, document: Document): boolean;
}

const TEXT: Need = { field: "text", isLacking: ({ text }) => text.trim() === "" };
const DETECTIONS: Need = { field: "detections", isLacking: ({ detections }) => !detections.some(isEntity) };
const FILER: Need = { field: "reporting_entity", isLacking: (_, document) => document.reporting_entities.length === 0 };
const HEADLINE: Need = { field: "headline", isLacking: (_, { headline }) => !headline };

/** What shows a chunk's companies, by where the query looks for them. Nothing if the query itself does. */
function companiesShownBy({ filters }: Query, { hasDetections }: SearchResults): Need[] {
  const { reporting_entities: filers, entity } = filters;
  if (filers) return filers.length > 1 ? [FILER] : [];
  if (entity.search_in === "HEADLINE") return entity.any_of.length > 1 ? [HEADLINE] : [];
  // A chunk that matches through its headline may name nobody.
  return entity.search_in === "BODY" || !hasDetections ? [DETECTIONS] : [];
}

interface Lack {
  field: string;
  chunks: number;
  documents: number;
}

/** Nothing if most of the reply's chunks can be stored. */
function mainLackOf(query: Query, results: SearchResults): Lack | undefined {
  const needs = [TEXT, ...companiesShownBy(query, results)];
  const lacks = [...results.unreadable];
  for (const document of results.documents) {
    const fields = document.chunks.flatMap(
      (chunk) => needs.find((need) => need.isLacking(chunk, document))?.field ?? [],
    );
    if (fields[0]) lacks.push({ field: fields[0], chunks: fields.length });
  }
  const chunks = sum(lacks, (lack) => lack.chunks);
  if (chunks <= results.returned / 2) return undefined;
  const lacking = (field: string): number => sum(lacks, (lack) => (lack.field === field ? lack.chunks : 0));
  const [field = ""] = [...new Set(lacks.map((lack) => lack.field))].sort((a, b) => lacking(b) - lacking(a));
  return { field, chunks, documents: lacks.length };
}

/** The error for a reply whose chunks mostly lack what a row needs, if it is large enough to tell. */
export function changeIn(query: Query, results: SearchResults): ChangedReply | undefined {
  const lack = mainLackOf(query, results);
  if (!lack || lack.documents < FEWEST_TO_SHOW_A_CHANGE) return undefined;
  return new ChangedReply(`most of what a search returned has no readable \`${lack.field}\``);
}

/** Where most chunks lack their text or their companies, those become flaws, so that the reply does not pass for whole. */
export function withLacksAsFlaws(query: Query, results: SearchResults): SearchResults {
  if (!mainLackOf(query, results)) return results;
  const isOfOneCompany = query.filters.entity?.any_of?.length === 1;
  const needs = isOfOneCompany ? [TEXT] : [TEXT, ...companiesShownBy(query, results)];
  const documents: Document[] = [];
  const flaws: Flaw[] = [...results.flaws];
  for (const document of results.documents) {
    const { id, timestamp } = document;
    const chunks = document.chunks.filter((chunk) => !needs.some((need) => need.isLacking(chunk, document)));
    if (chunks.length > 0) documents.push({ ...document, chunks });
    if (chunks.length < document.chunks.length)
      flaws.push({ id, time: Math.floor(parseTimestamp(timestamp) / 1000), chunks: document.chunks.length, named: [] });
  }
  return { ...results, documents, flaws };
}
