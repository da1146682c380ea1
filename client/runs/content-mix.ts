// Counts a plan's chunks by category, since on a token key the dearest costs twelve times the cheapest.

import { groupBy, spreadOver, sum } from "../../lib/basics/lists.js";
import { categoriesToCount, categoryOf, type Portion } from "../../lib/bigdata/content.js";
import type { Filters } from "../../lib/bigdata/filters.js";
import { MOST_SKEW } from "../../lib/bigdata/forecast.js";
import type { TextBaskets } from "../../lib/lake/runs/plan-file.js";
import { censusTasks } from "../../lib/planning/baskets/census.js";
import { mostChunks } from "../../lib/planning/estimate.js";
import { cellsOf } from "../../lib/planning/jobs/coverage.js";
import { mostIdsOf, type Scope } from "../../lib/planning/task.js";
import { wholeDays } from "../../lib/planning/windows.js";
import { type Counter, Uncounted } from "./counts.js";

/** A block is up to 500 companies over up to a year. Of a text that has more, this many stand for all. */
const MOST_BLOCKS = 12;
/** A block's counts are worth making for each so many chunks to fetch, so that they stay a small part of the bill. */
const CHUNKS_PER_BLOCK = 100;
/** Counts of the same chunks have differed by 4%. */
const MOST_OVERLAP = 1.1;

export interface Mix {
  /** The chunks to fetch, the most common category first. */
  content: Portion[];
  /** How many times as common a category can be among the chunks that will come. */
  skew: number;
}

/** All that is known without a count. */
export const mixOfFilter = ({ category }: Filters, chunks: number): Mix => ({
  content: [{ category: categoryOf(category), chunks }],
  skew: 1,
});

export async function countMix(counter: Counter, parts: readonly TextBaskets[], filters: Filters): Promise<Mix> {
  const baskets = parts.flatMap((part) => part.baskets);
  const fetched = mostChunks(baskets);
  const isTold = categoryOf(filters.category) !== "other" || categoriesToCount(filters.category).length === 0;
  if (isTold || fetched === 0) return mixOfFilter(filters, fetched);

  const portions: Portion[] = [];
  // A category cannot bring more chunks than it has, so the larger the sample, the less it can lean.
  let skew = Math.max(1, Math.min(MOST_SKEW, sum(baskets, ({ expected }) => expected) / fetched));
  for (const part of parts) {
    const chunks = mostChunks(part.baskets);
    if (chunks === 0) continue;
    const blocks = blocksOf(part, filters);
    const counted = spreadOver(blocks, Math.min(MOST_BLOCKS, Math.ceil(chunks / CHUNKS_PER_BLOCK)));
    if (counted.length < blocks.length) skew = MOST_SKEW;
    portions.push(...(await portionsOf(counter, part.text, filters, counted, chunks)));
  }
  const content = [...groupBy(portions, ({ category }) => category)]
    .map(([category, own]) => ({ category, chunks: sum(own, ({ chunks }) => chunks) }))
    .filter(({ chunks }) => chunks > 0)
    .sort((a, b) => b.chunks - a.chunks);
  return { content, skew };
}

function blocksOf({ baskets }: TextBaskets, { withEntities = [] }: Filters): Scope[] {
  const places = mostIdsOf({ reservedIds: withEntities.length });
  const cells = cellsOf(baskets.map(({ scope }) => ({ ...scope, window: wholeDays(scope.window) })));
  return cells.flatMap((cell) => censusTasks(cell, places)).map(({ scope }) => scope);
}

/** Shares `chunks` out as the blocks' own are. */
async function portionsOf(
  counter: Counter,
  text: string | null,
  filters: Filters,
  blocks: readonly Scope[],
  chunks: number,
): Promise<Portion[]> {
  const countWith = (category: Filters["category"]): Promise<number> =>
    counter.total(blocks.map((scope) => ({ text, filters: { ...filters, category }, scope })));
  const total = await countWith(filters.category);
  if (total === 0) return [{ category: "other", chunks }];

  const counted: Portion[] = [];
  for (const category of categoriesToCount(filters.category))
    counted.push({ category, chunks: await countWith({ mode: "INCLUDE", values: [category] }) });
  const known = sum(counted, (portion) => portion.chunks);
  if (known > MOST_OVERLAP * total)
    throw new Uncounted("the service's counts by category add up to more than the whole");
  counted.push({ category: "other", chunks: Math.max(0, total - known) });
  return counted.map((portion) => ({ ...portion, chunks: (chunks * portion.chunks) / Math.max(total, known) }));
}
