// A full grid, the vendor's package and this one, side by side on one service.
import { setTimeout as sleep } from "node:timers/promises";
import { parseTimestamp } from "../lib/bigdata/schemas.js";
import { score, type TrueChunk } from "../simulator/score.js";
import { drawCharts } from "./charts.js";
import type { Entry, Name } from "./contenders.js";
import { CONTENDERS, compete } from "./contenders.js";
import { printTable } from "./process.js";
import type { Service } from "./service.js";

export interface MethodsOptions {
  names: Name[];
  percentages: number[];
  charts: string;
  /** A pause between runs, for a service whose rate limit remembers the one before. */
  restSeconds: number;
}

export async function compareMethods(
  service: Service,
  { names, percentages, charts, restSeconds }: MethodsOptions,
): Promise<void> {
  const entries: Entry[] = [];
  for (const percentage of percentages) {
    // A grid has no counts to take a share of, and makes the same requests at any budget.
    for (const name of names.filter((name) => name !== "grid" || percentage === 1)) {
      if (entries.length > 0) await sleep(restSeconds * 1000);
      console.error(`${service.name}: ${name} at ${percentage * 100}%`);
      entries.push({ name, percentage, ...(await compete(service, CONTENDERS[name], percentage)) });
    }
  }
  const truth = service.truth?.() ?? unionOf(service, entries);
  const rows = entries.map(({ name, percentage, seconds, requests, units, peakMb, rows }) => {
    const { found, recall, companyDistance, weekDistance } = score(truth, rows);
    return [
      service.name,
      `${percentage * 100}%`,
      name,
      seconds,
      requests,
      units,
      (10 * units) / found,
      recall,
      companyDistance,
      weekDistance,
      peakMb,
    ];
  });
  const columns = [
    "Scenario",
    "Share",
    "Method",
    "Seconds",
    "Requests",
    "Units",
    "Paid for each chunk",
    "Recall",
    "Distance by company",
    "By week",
    "Peak MB",
  ];
  printTable(columns, rows);
  drawCharts(charts, service.name, entries);
}

/** Where the right answer is not known, all that any method found in the range stands in for it. */
function unionOf({ ids, startDate, endDate }: Service, entries: readonly Entry[]): TrueChunk[] {
  const universe = new Set(ids);
  const inRange = entries
    .flatMap(({ rows }) => rows)
    .filter(({ timestamp }) => timestamp >= startDate && timestamp.slice(0, 10) <= endDate);
  return [...new Map(inRange.map((row) => [`${row.doc_id} ${row.chunk_index}`, row])).values()].map((row) => ({
    docId: row.doc_id,
    chunkIndex: row.chunk_index,
    timestamp: parseTimestamp(row.timestamp),
    companies: row.entity_ids.filter((id) => universe.has(id)).sort(),
  }));
}
