import { compareText, inGroupsOf } from "../../basics/lists.js";
import { type Done, type Job, mostIdsOf, type RankTask, scopeOf } from "../task.js";
import type { Window } from "../windows.js";

export interface Ranked {
  id: string;
  count: number;
}

export function rankTasks(job: Job, companies: readonly string[], window: Window, pass = 1): RankTask[] {
  return inGroupsOf(companies, mostIdsOf(job)).map((group) => ({ kind: "rank", scope: scopeOf(group, window), pass }));
}

/** The companies that co-mentions counted, busiest first, summed over windows. */
export function rankingOf(done: readonly Done[]): Ranked[] {
  const counts = new Map<string, number>();
  for (const { finding } of done) {
    for (const [id, count] of Object.entries(finding.counts ?? {})) counts.set(id, (counts.get(id) ?? 0) + count);
  }
  return [...counts].map(([id, count]) => ({ id, count })).sort((a, b) => b.count - a.count || compareText(a.id, b.id));
}

export function leftOut(companies: readonly string[], ranking: readonly Ranked[]): string[] {
  const counted = new Set(ranking.map(({ id }) => id));
  return companies.filter((id) => !counted.has(id));
}

/** The companies from `from` on whose counts fit `chunks`: at least one, and at most `size`. */
export function takeUpTo(ranking: readonly Ranked[], from: number, chunks: number, size: number): Ranked[] {
  const group: Ranked[] = [];
  let total = 0;
  for (const company of ranking.slice(from, from + size)) {
    total += company.count;
    if (total > chunks && group.length > 0) break;
    group.push(company);
  }
  return group;
}
