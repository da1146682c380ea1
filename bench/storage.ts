// S3 with PostgreSQL against a folder, and the folder against an earlier release.
import { resolve } from "node:path";
import { score } from "../simulator/score.js";
import { ownServers, type Servers } from "../test/support/servers.js";
import { type Contender, compete, ours, type Result, release } from "./contenders.js";
import { median, printTable } from "./process.js";
import { simulated } from "./service.js";

export interface StorageOptions {
  rounds: number;
  /** A built checkout of another release. */
  against?: string | undefined;
}

function inBucket(servers: Servers): Contender {
  return (service, percentage, { cwd, env }) => {
    const location = servers.location();
    return ours()(service, percentage, { cwd, env: { ...env, ...location.env, SMART_BATCHING_DATA: location.data } });
  };
}

export async function storage(seed: number, { rounds, against }: StorageOptions): Promise<void> {
  const servers = await ownServers();
  const contenders = new Map([
    ["folder", ours()],
    ["S3 and PostgreSQL", inBucket(servers)],
  ]);
  if (against) contenders.set("folder, other release", release(resolve(against, "dist/client/bin.js")));
  const results = new Map<string, Result[]>();
  try {
    // In turns, so that a busy moment of the machine does not fall on one of them alone.
    for (let round = 0; round < rounds; round++) {
      for (const [name, contender] of contenders) {
        results.set(name, [...(results.get(name) ?? []), await fetchWhole(seed, contender)]);
      }
    }
  } finally {
    await servers.close();
  }
  const medianOf = (name: string, field: "seconds" | "peakMb"): number =>
    median((results.get(name) ?? []).map((result) => result[field]));
  const withRatio = (name: string, field: "seconds" | "peakMb"): number[] => [
    medianOf(name, field),
    medianOf(name, field) / medianOf("folder", field),
  ];
  printTable(
    ["Lake", "Seconds", "Against the folder", "Peak MB", "Against the folder"],
    [...results.keys()].map((name) => [name, ...withRatio(name, "seconds"), ...withRatio(name, "peakMb")]),
  );
}

/** A new simulator each time, since its rate limit would remember the run before. */
async function fetchWhole(seed: number, contender: Contender): Promise<Result> {
  const service = await simulated({ scenario: "broad", seed, latency: 1, rpm: 500 });
  const result = await compete(service, contender, 1).finally(service.close);
  const { missing, duplicates } = score(service.truth?.() ?? [], result.rows);
  if (missing + duplicates > 0) throw new Error(`A run left ${missing} chunks missing and ${duplicates} double.`);
  console.error(`${result.seconds.toFixed(1)} s, ${result.peakMb.toFixed(0)} MB`);
  return { ...result, rows: [] };
}
