// What a month of nights costs when some documents arrive days late.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inGroupsOf } from "../lib/basics/lists.js";
import { searchRequest } from "../lib/bigdata/requests.js";
import { MAX_ENTITIES } from "../lib/planning/limits.js";
import { DAY, dateOf, daysOf, startOfDate, windowOf } from "../lib/planning/windows.js";
import { type Simulator, startSimulator } from "../simulator/index.js";
import { type ScoredRow, score } from "../simulator/score.js";
import type { SeenRequest } from "../simulator/settings.js";
import { inScratch, measureCli, type Place, printTable } from "./process.js";
import { TEXT } from "./service.js";

const WORLD = { companies: 3000, chunks: 45_000, startDate: "2025-03-01", endDate: "2025-03-30", skew: 1.05 };
const LOOKBACK_DAYS = 3;
const CHUNKS_A_UNIT = 10;
const TARGET = 1.15;

export async function nights(seed: number): Promise<void> {
  const rows: unknown[][] = [];
  for (const percentage of [1, 0.1]) {
    console.error(`Thirty nights at ${percentage * 100}%`);
    const simulator = await startSimulator({ ...WORLD, seed, withholdLate: true });
    rows.push(await inScratch((cwd) => month(simulator, percentage, cwd)).finally(simulator.close));
  }
  const columns = ["Share", "Chunks", "Recall", "Whole", "Requests", "Units", "Daily counts"];
  printTable([...columns, "Paid for each chunk, beyond those", `At most ${TARGET}`], rows);
}

async function month(simulator: Simulator, percentage: number, cwd: string): Promise<unknown[]> {
  const ids = simulator.companies.map(({ id }) => id);
  const place = { cwd, env: { BIGDATA_API_BASE_URL: simulator.url, BIGDATA_API_KEY: simulator.apiKey } };
  writeFileSync(join(cwd, "universe.csv"), `id\n${ids.join("\n")}\n`);
  const blocks = new Set(inGroupsOf(ids.toSorted(), MAX_ENTITIES).map(String));

  let dailyCounts = 0;
  for (const { start: day } of daysOf(windowOf(WORLD.startDate, WORLD.endDate))) {
    // A block that is counted twice in a night over the same days is planning, and is not let off.
    const counted = new Set<string>();
    simulator.set({
      today: dateOf(day + DAY),
      intercept(request) {
        const count = dailyCountIn(request, blocks);
        if (count) counted.add(count);
        return undefined;
      },
    });
    await night(day, percentage, place);
    dailyCounts += counted.size;
  }

  const { found, recall, missing, duplicates, misattributed } = score(simulator.truth(), await rowsIn(place));
  const { requests, units } = simulator.ledger();
  const whole = percentage < 1 ? "" : yesOrNo(missing + duplicates + misattributed === 0);
  const paid = (units - dailyCounts) / (found / CHUNKS_A_UNIT);
  return [`${percentage * 100}%`, found, recall, whole, requests, units, dailyCounts, paid, yesOrNo(paid <= TARGET)];
}

const yesOrNo = (holds: boolean): string => (holds ? "yes" : "no");

/** Fetches a day and refreshes those before it, as a schedule's fire does. */
async function night(day: number, percentage: number, place: Place): Promise<void> {
  const first = Math.max(startOfDate(WORLD.startDate), day - LOOKBACK_DAYS * DAY);
  const screen = ["--name", "bench", "--universe", "universe.csv", "--text", TEXT, "--chunk-percentage", percentage];
  const range = ["--start-date", dateOf(first), "--end-date", dateOf(day), "--refresh"];
  await measureCli(["run", ...screen, ...range, "--in-process", "--requests-per-minute", 600_000], place);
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

async function rowsIn(place: Place): Promise<ScoredRow[]> {
  await measureCli(["query", "COPY (SELECT doc_id, chunk_index, entity_ids FROM chunks) TO 'rows.jsonl'"], place);
  const lines = readFileSync(join(place.cwd, "rows.jsonl"), "utf8").split("\n").filter(Boolean);
  return lines.map((line) => JSON.parse(line));
}
