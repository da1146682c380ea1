// What durability, start-up and a quiet night cost, and how a backfill scales.
import { join } from "node:path";
import { Client, Connection } from "@temporalio/client";
import { score } from "../simulator/score.js";
import { joinEmbeddedServer } from "../worker/embedded/server.js";
import { compete, ours } from "./contenders.js";
import { CLI, measure, median, printTable } from "./process.js";
import { simulated } from "./service.js";

const UNLIMITED = ["--requests-per-minute", 600_000];

async function ratio(
  name: string,
  pairs: number,
  a: () => Promise<{ seconds: number }>,
  b: typeof a,
): Promise<unknown[]> {
  const times: [number, number][] = [];
  for (let pair = 0; pair < pairs; pair++) times.push([(await a()).seconds, (await b()).seconds]);
  return [name, median(times.map(([a]) => a)), median(times.map(([, b]) => b)), median(times.map(([a, b]) => a / b))];
}

export async function overhead(seed: number): Promise<void> {
  const node = (...args: string[]) => measure(process.execPath, args, { cwd: "." });
  const rows = [
    await ratio(
      "`--help`, against a bare `node`",
      15,
      () => node(CLI, "--help"),
      () => node("--eval", ""),
    ),
  ];
  const broad = await simulated({ scenario: "broad", seed });
  const run =
    (...flags: unknown[]) =>
    () =>
      compete(broad, ours(...flags), 1);
  rows.push(await ratio("Temporal against `--in-process`, 450 a minute", 1, run(), run("--in-process")));
  rows.push(await ratio("The same without a rate limit", 3, run(...UNLIMITED), run(...UNLIMITED, "--in-process")));
  await broad.close();
  printTable(["Pair", "Seconds", "Against", "Ratio"], rows);

  const quiet = await simulated({ scenario: "niche", companies: 5000, seed });
  const day = { ...quiet, startDate: "2021-03-10", endDate: "2021-03-10" };
  const nights = [await compete(day, ours(), 1), await compete(day, ours(), 0.1)];
  await quiet.close();
  printTable(
    ["One day of 5,000 companies", "Chunks", "Requests"],
    nights.map((night, index) => [index ? "10%" : "100%", night.rows.length, night.requests]),
  );
}

export async function scale(seed: number): Promise<void> {
  const rows: [string, ...number[]][] = [];
  for (const scenario of ["broad", "backfill"] as const) {
    const service = await simulated({ scenario, seed });
    let events = 0;
    const result = await compete(service, ours(...UNLIMITED), 1, async (cwd) => {
      events = await longestHistory(join(cwd, "data/temporal"));
    });
    const { found, missing } = score(service.truth?.() ?? [], result.rows);
    rows.push([scenario, found, missing, events, result.seconds, result.peakMb]);
    await service.close();
  }
  const growth = [4, 5].map((column) => (Number(rows[1]?.[column]) / Number(rows[0]?.[column])).toFixed(2));
  printTable(
    ["Scenario", "Chunks", "Missing", "Longest history", "Seconds", "Peak MB"],
    [...rows, ["Ratio", "", "", "", ...growth]],
  );
}

/** Of all workflows, or of those of one type. */
export async function longestHistory(directory: string, only?: string): Promise<number> {
  const server = await joinEmbeddedServer(directory, console.error);
  const connection = await Connection.connect({ address: server.address });
  let longest = 0;
  for await (const { type, historyLength } of new Client({ connection }).workflow.list())
    if (type === (only ?? type)) longest = Math.max(longest, historyLength);
  await connection.close();
  await server.leave();
  return longest;
}
