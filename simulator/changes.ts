// Ways in which the service may change the shape of its replies for good, while their status says 200.

type Fields = Record<string, unknown>;
type Rewrite = (body: Fields) => void;

const listOf = (value: unknown): Fields[] => (Array.isArray(value) ? value : []);
const documentsOf = (body: Fields): Fields[] => listOf(body.results);
const chunksOf = (body: Fields): Fields[] => documentsOf(body).flatMap(({ chunks }) => listOf(chunks));
const detectionsOf = (body: Fields): Fields[] => chunksOf(body).flatMap(({ detections }) => listOf(detections));
const countsOf = (body: Fields): Fields => body.results as Fields;
const daysOf = (body: Fields): Fields[] => listOf(countsOf(body).volume);

function rename(items: readonly Fields[], from: string, to: string): void {
  for (const item of items.filter((one) => from in one)) {
    item[to] = item[from];
    delete item[from];
  }
}

function respellTimes(spell: (time: Date) => unknown): Rewrite {
  return (body) => {
    for (const document of documentsOf(body).filter(({ timestamp }) => timestamp))
      document.timestamp = spell(new Date(`${document.timestamp}Z`));
  };
}

function quoteNumbers(value: unknown): void {
  if (typeof value !== "object" || value === null) return;
  for (const [name, field] of Object.entries(value)) {
    if (typeof field === "number") (value as Fields)[name] = String(field);
    else quoteNumbers(field);
  }
}

/** By endpoint. A batch's lines change as searches do. */
const REWRITES = {
  text_renamed: { search: (body) => rename(chunksOf(body), "text", "content") },
  detections_renamed: { search: (body) => rename(chunksOf(body), "detections", "entities") },
  detection_ids_renamed: { search: (body) => rename(detectionsOf(body), "id", "entity_id") },
  cnum_renamed: { search: (body) => rename(chunksOf(body), "cnum", "number") },
  chunks_renamed: { search: (body) => rename(documentsOf(body), "chunks", "passages") },
  id_renamed: { search: (body) => rename(documentsOf(body), "id", "document_id") },
  results_renamed: { search: (body) => rename([body], "results", "documents") },
  times_unreadable: { search: respellTimes((time) => time.toLocaleString("en-GB", { timeZone: "UTC" })) },
  counts_renamed: {
    volume: (body) => rename([...daysOf(body), countsOf(body).total as Fields], "chunks", "chunk_count"),
  },
  rankings_renamed: {
    "co-mentions": (body) => rename(listOf(countsOf(body).companies), "total_chunks_count", "chunk_count"),
  },
  numbers_in_strings: { search: quoteNumbers, volume: quoteNumbers, "co-mentions": quoteNumbers },
  times_in_milliseconds: { search: respellTimes((time) => time.getTime()) },
} satisfies Record<string, Record<string, Rewrite>>;

export type Change = keyof typeof REWRITES;

/** A client can read these as before. */
export const HARMLESS_CHANGES: readonly Change[] = ["numbers_in_strings", "times_in_milliseconds"];
/** After these, a search's chunks cannot be stored. */
export const BREAKING_CHANGES = (Object.keys(REWRITES) as Change[]).filter(
  (change) => "search" in REWRITES[change] && !HARMLESS_CHANGES.includes(change),
);

export function changed(change: Change | null, endpoint: string, body: unknown): unknown {
  const rewrite = change && (REWRITES[change] as Record<string, Rewrite>)[endpoint];
  if (!rewrite) return body;
  // A reply shares some of its objects with the world.
  const copy = structuredClone(body) as Fields;
  rewrite(copy);
  return copy;
}
