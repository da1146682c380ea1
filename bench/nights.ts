// What a month of nights costs when some documents arrive days late.
import { join } from "node:path";
import { inGroupsOf } from "../lib/basics/lists.js";
import { searchRequest } from "../lib/bigdata/requests.js";
import { queryLake } from "../lib/lake/sql/query.js";
import { MAX_ENTITIES } from "../lib/planning/limits.js";
import { DAY } from "../lib/planning/windows.js";
import { type Simulator, startSimulator } from "../simulator/index.js";
import { type ScoredRow, score, type TrueChunk } from "../simulator/score.js";
import type { SeenRequest } from "../simulator/settings.js";
import { inScratch, printTable } from "./process.js";
import { dateOfNight, fire, firstNight, type Scheduled, withContext } from "./scheduled.js";

const MONTH = { startDate: "2025-03-01", endDate: "2025-03-30" };
const NIGHTS = 30;
export const WORLDS = {
  skewed: { companies: 3000, chunks: 45_000, skew: 1.05 },
  flat: { companies: 4700, chunks: 60_000, skew: 0.6, lateShare: 0.06 },
  heavy: { companies: 1200, chunks: 150_000, skew: 0.9 },
};
const CHUNKS_A_UNIT = 10;
/** No night reaches it. Under any budget, a night takes its new day before its lookback. */
const BUDGET_USD = 1000;
const targetAt = (percentage: number): number => (percentage < 1 ? 1.3 : 1.15);

export interface NightsOptions {
  worlds: (keyof typeof WORLDS)[];
  percentages: number[];
  /** Whether to play each month again under a budget. */
  budget: boolean;
}

export async function nights(seed: number, options: NightsOptions): Promise<void> {
  const rows: unknown[][] = [];
  for (const world of options.worlds) {
    for (const percentage of options.percentages) {
      for (const maxUsd of options.budget ? [undefined, BUDGET_USD] : [undefined]) {
        const name = [world, `${percentage * 100}%`, yesOrNo(maxUsd !== undefined)];
        console.error(`Thirty nights: ${name.join(", ")}`);
        const simulator = await startSimulator({ ...WORLDS[world], ...MONTH, seed, withholdLate: true });
        const play = (folder: string) => month(simulator, join(folder, "data"), percentage, maxUsd);
        rows.push([...name, ...(await inScratch(play).finally(simulator.close))]);
      }
    }
  }
  const sample = ["Chunks", "Recall", "Of late chunks", "Distance by company", "By week", "Whole"];
  const bill = ["Requests", "Units", "Daily counts", "Other counts", "Paid for each chunk", "Within its target"];
  printTable(["World", "Share", "Budget", ...sample, ...bill], rows);
}

async function month(simulator: Simulator, data: string, percentage: number, maxUsd?: number): Promise<unknown[]> {
  const ids = simulator.companies.map(({ id }) => id);
  const env = { BIGDATA_API_BASE_URL: simulator.url, BIGDATA_API_KEY: simulator.apiKey };
  const screen = { data, env, since: MONTH.startDate };
  const blocks = new Set(inGroupsOf(ids.toSorted(), MAX_ENTITIES).map(String));

  let dailyCounts = 0;
  for (let night = 1; night <= NIGHTS; night++) {
    // A block that is counted twice in a night over the same days is planning, and is not let off.
    const counted = new Set<string>();
    simulator.set({
      today: dateOfNight(screen.since, night),
      intercept(request) {
        const count = dailyCountIn(request, blocks);
        if (count) counted.add(count);
        return undefined;
      },
    });
    if (night === 1) await firstNight(screen, { universe: ids, chunkPercentage: percentage, maxUsd });
    else await fire(screen, night);
    dailyCounts += counted.size;
  }

  const rows = await rowsIn(screen);
  const all = score(simulator.truth(), rows);
  const late = score(lateChunksOf(simulator), rows);
  const whole = percentage < 1 ? "" : yesOrNo(all.missing + all.duplicates + all.misattributed === 0);
  const { requests, units, billedChunks } = simulator.ledger();
  const otherCounts = units - dailyCounts - billedChunks / CHUNKS_A_UNIT;
  const paid = (units - dailyCounts) / (all.found / CHUNKS_A_UNIT);
  const sample = [all.found, all.recall, late.recall, all.companyDistance, all.weekDistance, whole];
  return [...sample, requests, units, dailyCounts, otherCounts, paid, yesOrNo(paid <= targetAt(percentage))];
}

const yesOrNo = (holds: boolean): string => (holds ? "yes" : "no");

/** Those that have arrived, and were not there on the day after their own. It leaves the simulator without them. */
function lateChunksOf(simulator: Simulator): TrueChunk[] {
  const all = simulator.truth();
  simulator.set({ today: null });
  const punctual = new Set(simulator.truth().map(({ docId }) => docId));
  return all.filter(({ docId }) => !punctual.has(docId));
}

/** Names the block and days of a request that counts one whole block over whole days, with nothing excluded. */
function dailyCountIn({ endpoint, body }: SeenRequest, blocks: ReadonlySet<string>): string | undefined {
  if (endpoint !== "volume") return undefined;
  const { entity, timestamp, document } = searchRequest.parse(body).query.filters;
  const block = String(entity.any_of.toSorted());
  const isWholeDays = [timestamp.start / 1000, Math.floor(timestamp.end / 1000) + 1].every((edge) => edge % DAY === 0);
  const isDailyCount = blocks.has(block) && isWholeDays && entity.none_of.length === 0 && !document;
  return isDailyCount ? `${block} ${timestamp.start} ${timestamp.end}` : undefined;
}

function rowsIn(screen: Scheduled): Promise<ScoredRow[]> {
  return withContext(screen, async (context) => {
    const rows: unknown[] = [];
    const sql = "SELECT doc_id, chunk_index, entity_ids FROM chunks";
    await queryLake(await context.openLake(), sql, (batch) => rows.push(...batch) >= 0);
    return rows as ScoredRow[];
  });
}
