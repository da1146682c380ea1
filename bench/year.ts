// Night 365 of a labelled screen against its night 10, in time and memory.
import { existsSync, mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseLabelSettings, startLabelling } from "../client/answers/label-run.js";
import { type Simulator, startSimulator } from "../simulator/index.js";
import { LABELS } from "../simulator/labels.js";
import { MODEL, startModel } from "../simulator/model/server.js";
import { exec, inScratch, median, printTable } from "./process.js";
import { dateOfNight, FAST, fire, firstNight, NAME, type Scheduled, withContext } from "./scheduled.js";

/** Both nights fetch a weekday, and rewrite a month that holds some ten days. */
const WORLD = { companies: 3000, chunks: 15_000, startDate: "2024-03-13", endDate: "2025-03-12", skew: 0.9 };
const NIGHTS = [10, 365];
const TARGET = 1.5;
const ONE_NIGHT = fileURLToPath(new URL("one-night.js", import.meta.url));

export interface YearOptions {
  rounds: number;
  /** Where the lakes are kept between calls, since building them takes minutes. */
  keep?: string;
}

type Cost = Record<"seconds" | "cpuSeconds" | "peakMb", number>;

export async function year(seed: number, { rounds, keep }: YearOptions): Promise<void> {
  const simulator = await startSimulator({ ...WORLD, seed, withholdLate: true });
  const model = await startModel({ seed });
  const env = { ...model.env, BIGDATA_API_BASE_URL: simulator.url, BIGDATA_API_KEY: simulator.apiKey };
  const screenIn = (data: string): Scheduled => ({ data, env, since: WORLD.startDate });
  try {
    await inScratch(async (scratch) => {
      const kept = resolve(keep ?? scratch, `seed-${seed}`);
      if (!existsSync(join(kept, `for-${NIGHTS.at(-1)}`)))
        await build(simulator, screenIn(join(scratch, "lake")), kept);
      // The night before is always this program's, whichever one built the kept lakes.
      for (const night of NIGHTS) {
        await copy(join(kept, `for-${night}`), join(scratch, `before-${night}`));
        await play(simulator, screenIn(join(scratch, `before-${night}`)), night - 1);
      }
      const costs = NIGHTS.map((): Cost[] => []);
      for (let round = 0; round < rounds; round++) {
        for (const [place, night] of NIGHTS.entries()) {
          const data = join(scratch, `${night}-${round}`);
          await copy(join(scratch, `before-${night}`), data);
          costs[place]?.push(await measureNight(simulator, screenIn(data), night));
        }
      }
      print(costs);
    });
  } finally {
    await Promise.all([simulator.close(), model.close()]);
  }
}

/** Keeps the lake as it is two nights before each measured one. */
async function build(simulator: Simulator, screen: Scheduled, kept: string): Promise<void> {
  mkdirSync(kept, { recursive: true });
  simulator.set({ today: dateOfNight(screen.since, 1) });
  await firstNight(screen, { universe: simulator.companies.map(({ id }) => id), chunkPercentage: 1 });
  const labelling = { name: NAME, labels: LABELS, model: MODEL.name, modelRequestsPerMinute: FAST, inProcess: true };
  await withContext(screen, async (context) => {
    await (await startLabelling(context, parseLabelSettings(labelling, String))).result();
  });
  for (let night = 2; night <= Math.max(...NIGHTS) - 2; night++) {
    if (night % 30 === 0) console.error(`Night ${night}`);
    await play(simulator, screen, night);
    if (NIGHTS.includes(night + 2)) await copy(screen.data, join(kept, `for-${night + 2}`));
  }
}

function play(simulator: Simulator, screen: Scheduled, night: number): Promise<void> {
  simulator.set({ today: dateOfNight(screen.since, night) });
  return fire(screen, night);
}

async function measureNight(simulator: Simulator, screen: Scheduled, night: number): Promise<Cost> {
  simulator.set({ today: dateOfNight(screen.since, night) });
  return JSON.parse((await exec(process.execPath, [ONE_NIGHT, JSON.stringify(screen), String(night)])).stdout);
}

/** With the files' exact times, or the night would check every month as one that has been touched. */
const copy = (from: string, to: string): Promise<unknown> => exec("cp", ["-Rp", from, to]);

function print(costs: readonly Cost[][]): void {
  const measures = ["seconds", "cpuSeconds", "peakMb"] as const;
  const [early = [], late = []] = costs.map((own) =>
    measures.map((measure) => median(own.map((cost) => cost[measure]))),
  );
  const ratios = late.map((value, place) => value / (early[place] ?? Number.NaN));
  printTable(
    ["Night", "Seconds", "Processor seconds", "Peak MB"],
    [
      [NIGHTS[0], ...early],
      [NIGHTS[1], ...late],
      ["Ratio", ...ratios],
      [`At most ${TARGET}`, ...ratios.map((ratio) => (ratio <= TARGET ? "yes" : "no"))],
    ],
  );
}
