import { sum } from "../lib/basics/lists.js";
import { DAY } from "../lib/planning/windows.js";

export interface TrueChunk {
  docId: string;
  chunkIndex: number;
  /** Milliseconds since 1970. */
  timestamp: number;
  /** Sorted. */
  companies: string[];
}

export interface ScoredRow {
  doc_id: string;
  chunk_index: number;
  entity_ids: string[];
}

/** Compares rows with what a complete search must return. */
export function score(truth: readonly TrueChunk[], rows: Iterable<ScoredRow>) {
  const byKey = new Map(truth.map((chunk) => [`${chunk.docId} ${chunk.chunkIndex}`, chunk]));
  const found = new Set<TrueChunk>();
  const faults = { duplicates: 0, outside: 0, misattributed: 0 };
  for (const row of rows) {
    const chunk = byKey.get(`${row.doc_id} ${row.chunk_index}`);
    if (!chunk) faults.outside++;
    else if (found.has(chunk)) faults.duplicates++;
    else if (String(row.entity_ids.toSorted()) !== String(chunk.companies)) faults.misattributed++;
    if (chunk) found.add(chunk);
  }
  const distanceBy = (keys: (chunk: TrueChunk) => unknown[]): number =>
    distance([...found].flatMap(keys), truth.flatMap(keys));
  return {
    truth: truth.length,
    found: found.size,
    missing: truth.length - found.size,
    ...faults,
    recall: found.size / (truth.length || 1),
    companyDistance: distanceBy(({ companies }) => companies),
    weekDistance: distanceBy(({ timestamp }) => [Math.floor(timestamp / 1000 / DAY / 7)]),
  };
}

/** Total variation distance: 0 where two lists have the same shares, 1 where they have nothing in common. */
function distance(a: readonly unknown[], b: readonly unknown[]): number {
  const differences = new Map<unknown, number>();
  for (const key of a) differences.set(key, (differences.get(key) ?? 0) + 1 / a.length);
  for (const key of b) differences.set(key, (differences.get(key) ?? 0) - 1 / b.length);
  return sum([...differences.values()], Math.abs) / 2;
}
