import { inGroupsOf } from "../../basics/lists.js";
import { MAX_ENTITIES, MAX_MEASURED_DAYS } from "../limits.js";
import { type Cell, type CountTask, scopeOf } from "../task.js";
import { daysOf, span } from "../windows.js";

/** Daily counts of the job's companies in fixed blocks, so that one night's counts line up with the next's. */
export function censusTasks({ companies, window }: Cell, mostIds = MAX_ENTITIES): CountTask[] {
  const years = inGroupsOf(daysOf(window), MAX_MEASURED_DAYS).map(span);
  return inGroupsOf(companies.toSorted(), mostIds).flatMap((block) =>
    years.map((year): CountTask => ({ kind: "count", purpose: "census", scope: scopeOf(block, year) })),
  );
}
