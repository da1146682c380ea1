// Labelling against what the model's delays and rate allow, and its memory at ten times the size.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { LABELS, THEME } from "../simulator/labels.js";
import { MODEL, startModel } from "../simulator/model/server.js";
import { compete, ours } from "./contenders.js";
import { longestHistory } from "./overhead.js";
import { measureCli, printTable } from "./process.js";
import { simulated } from "./service.js";

const WORKERS = 80;

export interface LabelsOptions {
  /** The model's mean delay, in milliseconds. */
  delay: number;
  pairs: number;
}

export async function labels(seed: number, { delay, pairs }: LabelsOptions): Promise<void> {
  const small = await labelAll(seed, delay, pairs / 10);
  const large = await labelAll(seed, delay, pairs);
  printTable(
    ["Pairs", "Requests", "Seconds", "The model allows", "Ratio", "Peak MB", "Longest history"],
    [small, large].map(({ written, requests, seconds, allowed, peakMb, events }) => {
      return [written, requests, seconds, allowed, seconds / allowed, peakMb, events];
    }),
  );
  console.log(`Memory: ${(large.peakMb / small.peakMb).toFixed(2)} times.`);
}

type Labelled = Record<"written" | "requests" | "seconds" | "allowed" | "peakMb" | "events", number>;

async function labelAll(seed: number, delayMs: number, pairs: number): Promise<Labelled> {
  // A chunk has about 1.3 companies, and a few are near-duplicates that are never returned.
  const service = await simulated({ scenario: "niche", chunks: Math.round(pairs / 1.25), seed });
  const model = await startModel({ delayMs, seed });
  const rate = Math.ceil((1.25 * WORKERS * 60_000) / delayMs);
  const flags = ["--model", MODEL.name, "--model-workers", WORKERS, "--model-requests-per-minute", rate];
  const args = ["label", "bench", "--labels", "labels.json", ...flags, "--json"];
  let result: Labelled | undefined;
  try {
    await compete(service, ours("--requests-per-minute", 600_000), 1, async (cwd) => {
      writeFileSync(join(cwd, "labels.json"), JSON.stringify({ theme: THEME, labels: LABELS }));
      const { seconds, peakMb, stdout } = await measureCli(args, { cwd, env: { ...service.env, ...model.env } });
      const { requests, busyMs } = model.ledger();
      const allowed = Math.max(busyMs / 1000 / WORKERS, (60 * requests) / rate);
      const events = await longestHistory(join(cwd, "data/temporal"), "labelWorkflow");
      result = { written: JSON.parse(stdout).labels.written, requests, seconds, allowed, peakMb, events };
    });
  } finally {
    await Promise.all([service.close(), model.close()]);
  }
  return result as Labelled;
}
