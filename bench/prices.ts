// A backtest on a file of prices for each company, against the same prices in one file.
import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { loadavg } from "node:os";
import { join } from "node:path";
import { dateOf, daysOf, isWeekday, startOfDate } from "../lib/planning/windows.js";
import { inScratch, type Measured, measureCli, median, type Place, printTable } from "./process.js";
import { type Service, simulated, TEXT } from "./service.js";

const YEARS = 5;
const HEADINGS = "Date,Open,High,Low,Close,Adj Close,Volume";
const INPUTS = { "One file": "prices.csv", "A file for each company": "prices" };

export async function prices(seed: number, { files, rounds }: { files: number; rounds: number }): Promise<void> {
  const service = await simulated({ seed, companies: files, chunks: files, rpm: 600_000 });
  await inScratch(async (cwd) => {
    const place = { cwd, env: { ...service.env, BIGDATA_REQUESTS_PER_MINUTE: "600000" } };
    await fetchScreen(service, place);
    writePrices(cwd, service);
    const runs = new Map(Object.keys(INPUTS).map((name): [string, Measured[]] => [name, []]));
    for (let round = 0; round < rounds; round++) {
      for (const [name, path] of Object.entries(INPUTS))
        runs.get(name)?.push(await measureCli(["backtest", "bench", "--prices", path, "--json"], place));
    }
    const results = new Set([...runs.values()].flat().map(({ stdout }) => stdout));
    if (results.size > 1) throw new Error("The same prices gave different results.");
    const rows = [...runs].map(([name, own]) => [
      name,
      median(own.map(({ seconds }) => seconds)),
      median(own.map(({ peakMb }) => peakMb)),
    ]);
    printTable([`Prices of ${files} companies`, "Seconds", "Peak MB"], rows);
    console.log(`Load average: ${loadavg()[0]?.toFixed(1)}`);
  }).finally(service.close);
}

async function fetchScreen({ ids, startDate, endDate }: Service, place: Place): Promise<void> {
  writeFileSync(
    join(place.cwd, "universe.csv"),
    ["id,ticker", ...ids.map((id, index) => `${id},T${index}`)].join("\n"),
  );
  const question = ["--universe", "universe.csv", "--text", TEXT, "--start-date", startDate, "--end-date", endDate];
  await measureCli(["run", "--name", "bench", ...question, "--chunk-percentage", 1, "--in-process"], place);
}

/** In Yahoo's columns, up to the screen's last day. */
function writePrices(cwd: string, { ids, endDate }: Service): void {
  const firstDate = `${Number(endDate.slice(0, 4)) - YEARS}${endDate.slice(4)}`;
  const days = daysOf({ start: startOfDate(firstDate), end: startOfDate(endDate) });
  const dates = days.map(({ start }) => dateOf(start)).filter(isWeekday);
  mkdirSync(join(cwd, "prices"));
  writeFileSync(join(cwd, "prices.csv"), `Ticker,${HEADINGS}\n`);
  for (const company of ids.keys()) {
    const rows = dates.map((date, day) => {
      const price = (50 + 5 * Math.sin(company + day / 7)).toFixed(2);
      return `${date},${price},${price},${price},${price},${price},${1000 + day}\n`;
    });
    writeFileSync(join(cwd, "prices", `T${company}.csv`), `${HEADINGS}\n${rows.join("")}`);
    appendFileSync(join(cwd, "prices.csv"), rows.map((row) => `T${company},${row}`).join(""));
  }
}
