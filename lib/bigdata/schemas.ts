// Replies vary, so only what identifies a chunk is required. Anything else that is absent or odd becomes null.

import { z } from "zod";
import type { Usage } from "../paying/billing.js";
import { errorsIn } from "../paying/error-text.js";
import type { Flaw } from "../planning/task.js";
import { parseTimestamp, readInteger, readNumber, readTime } from "./values.js";

export { parseTimestamp };

const text = z.string().nullable().catch(null);
const number = z.unknown().optional().transform(readNumber);
const id = z.union([z.string().min(1), z.number().transform(String)]);

const time = z.preprocess(readTime, z.string());

/** A reply has some 20,000 of these, so they are checked in one loop: a schema for each took a fifth of a run's time. */
const detections = z
  .unknown()
  .optional()
  .transform((list): Detection[] =>
    (Array.isArray(list) ? list : []).map((item) => ({
      id: typeof item?.id === "string" ? item.id : null,
      start: readInteger(item?.start),
      end: readInteger(item?.end),
      type: typeof item?.type === "string" ? item.type.toLowerCase() : null,
    })),
  );

const chunk = z.object({
  cnum: z.preprocess(readInteger, z.int()),
  text: z.string().catch(""),
  relevance: number,
  sentiment: number,
  detections,
});

const filers = z
  .union([z.string().transform((filer) => [filer]), z.array(z.string())])
  .optional()
  .catch(undefined);
const rank = z.union([z.preprocess(readInteger, z.int()).transform((rank) => `RANK_${rank}`), z.string()]);

const document = z.object({
  id,
  headline: text,
  timestamp: time,
  url: text,
  document_type: text,
  reporting_entity: filers,
  reporting_entities: filers,
  source: z
    .object({ id: id.nullable().catch(null), name: text, rank: rank.nullable().catch(null) })
    .catch({ id: null, name: null, rank: null }),
  chunks: z.array(chunk.nullable().catch(null)),
});

export interface Detection {
  id: string | null;
  start: number | null;
  end: number | null;
  type: string | null;
}

export interface Chunk {
  cnum: number;
  text: string;
  relevance: number | null;
  sentiment: number | null;
  detections: Detection[];
}

export interface Document<C extends Chunk = Chunk> {
  id: string;
  headline: string | null;
  timestamp: string;
  url: string | null;
  document_type: string | null;
  reporting_entities: string[];
  /** The companies whose names stand in the headline. Set only for questions that match there. */
  headline_entities?: string[];
  source: { id: string | null; name: string | null; rank: string | null };
  chunks: C[];
}

export interface SearchResults {
  documents: Document[];
  /** Every chunk of the reply, which is what is billed. */
  returned: number;
  /** Documents with chunks that cannot be stored, for want of an id, a time or a number. */
  flaws: Flaw[];
  /** For each document with no chunk or with unreadable ones: the field at fault, and how many chunks that concerns. */
  unreadable: { field: string; chunks: number }[];
  /** Whether any chunk came with a list of detections, even an empty one. */
  hasDetections: boolean;
}

/** Whatever can be read of a document that is not in order. */
const remains = z
  .object({
    id: id.optional().catch(undefined),
    timestamp: time.catch(""),
    chunks: z.array(z.unknown()).catch([]),
  })
  .catch({ timestamp: "", chunks: [] });

function flawOf(raw: unknown, isRead: (index: number) => boolean): Flaw {
  const { id, timestamp, chunks } = remains.parse(raw);
  const lost = chunks.filter((_, index) => !isRead(index));
  const lists = lost.map((one) => detections.parse((one as { detections?: unknown } | null)?.detections));
  const named = lists.every((list) => list.length > 0) ? lists.flat().flatMap((found) => found.id ?? []) : [];
  const time = Math.floor(parseTimestamp(timestamp) / 1000);
  return { id, time: Number.isNaN(time) ? undefined : time, chunks: chunks.length || 1, named };
}

const listsDetections = (raw: unknown): boolean =>
  remains.parse(raw).chunks.some((one) => Array.isArray((one as { detections?: unknown } | null)?.detections));

export const searchResults = z.array(z.unknown()).transform((results): SearchResults => {
  const reply: SearchResults = {
    documents: [],
    returned: 0,
    flaws: [],
    unreadable: [],
    hasDetections: results.some(listsDetections),
  };
  for (const raw of results) {
    const { data: parsed, error } = document.safeParse(raw);
    const chunks = parsed?.chunks.filter((chunk) => chunk !== null) ?? [];
    const isWhole = chunks.length === parsed?.chunks.length;
    const flaw = isWhole ? undefined : flawOf(raw, (index) => Boolean(parsed?.chunks[index]));
    if (flaw) reply.flaws.push(flaw);
    reply.returned += flaw?.chunks ?? chunks.length;
    if (flaw)
      reply.unreadable.push({
        field: String(error ? (error.issues[0]?.path[0] ?? "id") : "cnum"),
        chunks: flaw.chunks - chunks.length,
      });
    else if (chunks.length === 0) reply.unreadable.push({ field: "chunks", chunks: 1 });
    if (!parsed || chunks.length === 0) continue;
    const { id, headline, timestamp, url, document_type, source } = parsed;
    const reporting_entities = parsed.reporting_entities ?? parsed.reporting_entity ?? [];
    reply.documents.push({ id, headline, timestamp, url, document_type, reporting_entities, source, chunks });
  }
  return reply;
});

/** Whether a value is a list or an object with something in it. */
export const holdsData = (value: unknown): boolean =>
  typeof value === "object" && value !== null && Object.keys(value).length > 0;

const company = z.object({ id, name: text }).nullable().catch(null);

/** The companies in an entry of a look-up, which may be wrapped in `object` or `objects`. */
function unwrap(entry: unknown): unknown[] {
  if (Array.isArray(entry)) return entry.flatMap(unwrap);
  const { object, objects } = (entry ?? {}) as { object?: unknown; objects?: unknown };
  const inner = object ?? objects;
  return inner ? unwrap(inner) : [entry];
}

const firstCompany = z.preprocess((entry) => unwrap(entry)[0] ?? null, company);
const wrapper = z.union([z.object({ objects: z.array(z.unknown()) }), z.object({ object: z.looseObject({}) })]);

export const companiesByKey = z.record(z.string(), firstCompany);

export const profileSchema = z.object({ name: text, category: text, sector: text, industry: text, country: text });
export type Profile = z.infer<typeof profileSchema>;
export const profilesByKey = z.record(
  z.string(),
  z.preprocess((entry) => unwrap(entry)[0] ?? null, profileSchema.nullable().catch(null)),
);

export const companyList = z
  .union([z.array(z.unknown()), wrapper])
  .transform(unwrap)
  .pipe(z.array(company));

/** Counters by name: `api_query_units`, or tokens by kind of content. */

const usage = z
  .record(z.string(), z.unknown())
  .transform((counters) => {
    const read = Object.entries(counters).map(([name, count]) => [name, readNumber(count)]);
    return Object.fromEntries(read.filter(([, count]) => count !== null)) as Usage;
  })
  .optional()
  .catch(undefined);

export const envelope = z.preprocess(
  (body) => (Array.isArray(body) ? { results: body } : body),
  z
    .object({
      results: z.unknown().optional(),
      errors: z.unknown().optional(),
      usage,
      metadata: z.object({ usage }).optional().catch(undefined),
    })
    .transform(({ results, errors, usage, metadata }) => ({
      results,
      errors: errorsIn(errors),
      usage: usage ?? metadata?.usage,
    })),
);
