// A sample of a few days, beside days that the screen has sampled before. Ranking every company and probing would cost
// most of what its chunks do. So it ranks only the companies that have lately been busiest, in one request, takes their
// overlap from an earlier probe, and lets what is left of each block of the census stand for the quiet ones.
import { sum } from "../../basics/lists.js";
import { type Job, mostIdsOf, scopeOf, type Task } from "../task.js";
import { dayCount } from "../windows.js";
import { leftOut, type Ranked } from "./ranking.js";
import { idsOf, MARGIN, strataOf, totalOf } from "./sample.js";
import { basketOf, capacityOf, sliceTask, targetOf } from "./slicing.js";

/** A block of the census, and its chunks. */
export interface Block {
  companies: string[];
  count: number;
}

/** Below this many chunks of the sample for each block, ranking them all would add over a twentieth to its price. */
const WORTH_RANKING_ALL = 200;

export function companiesToRank(job: Job, busiest: string[], blocks: readonly Block[]): string[] {
  const sampleSize = sum(blocks, ({ count }) => count) * job.percentage;
  return blocks.length === 1 || sampleSize >= WORTH_RANKING_ALL * blocks.length ? job.companies : busiest;
}

/** `overlap` is as `overlapShownBy` gives it. With 0, nothing is excluded. */
export function usualTasks(job: Job, ranking: readonly Ranked[], blocks: readonly Block[], overlap: number): Task[] {
  const counted = sum(blocks, ({ count }) => count);
  /** The share of a company's mentions that name none of the companies which have these mentions. */
  const leftAfter = (mentions: number): number => Math.exp((-overlap * mentions) / counted);
  const chunksOf = (group: readonly Ranked[], excluded: number): number => {
    let [chunks, before] = [0, excluded];
    for (const { count } of group) {
      chunks += count * leftAfter(before);
      before += count;
    }
    return chunks;
  };
  const excludedBeside = (size: number, busier: readonly Ranked[]): Ranked[] =>
    overlap > 0 ? busier.slice(0, mostIdsOf(job) - size) : [];
  const taskFor = (companies: string[], excluded: readonly Ranked[], expected: number): Task => {
    const scope = scopeOf(companies, job.window, idsOf(excluded));
    // Daily counts cannot divide a single day.
    const most = dayCount(job.window) > 1 ? targetOf(job) : Math.min(capacityOf(job), job.fill / job.percentage);
    if (expected > most) return sliceTask(scope, Math.ceil(expected), targetOf(job));
    return basketOf(job, scope, Math.ceil(MARGIN * expected), "modelled");
  };

  const busy = strataOf(job, ranking, overlap > 0).map(({ from, group }) => {
    const excluded = excludedBeside(group.length, ranking.slice(0, from));
    return taskFor(idsOf(group), excluded, chunksOf(group, totalOf(excluded)));
  });
  const quiet = blocks.flatMap(({ companies, count }) => {
    const others = leftOut(companies, ranking);
    if (others.length === 0) return [];
    const members = new Set(companies);
    const isMember = ({ id }: Ranked): boolean => members.has(id);
    const rest = Math.max(0, count - chunksOf(ranking.filter(isMember), 0));
    const excluded = excludedBeside(others.length, ranking);
    // The chunks of the block's own busy companies are not among the rest anyway.
    return taskFor(others, excluded, rest * leftAfter(totalOf(excluded.filter((company) => !isMember(company)))));
  });
  return [...busy, ...quiet];
}
