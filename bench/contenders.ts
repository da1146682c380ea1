import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { ScoredRow } from "../simulator/score.js";
import { CLI, exec, inScratch, type Measured, measure, type Place } from "./process.js";
import { type Service, TEXT } from "./service.js";

const VENDOR = "bigdata-smart-batching==1.4.1";
const VENV = resolve("bench/out/venv");

export type Row = ScoredRow & { timestamp: string; chunk_relevance: number };
export type Result = Measured & { requests: number; units: number; rows: Row[] };

/** Fetches a screen, and leaves `rows.jsonl` in its folder. */
export type Contender = (service: Service, percentage: number, place: Place) => Promise<Measured>;

const vendor =
  (options: object): Contender =>
  async ({ startDate, endDate }, percentage, place) => {
    if (!existsSync(join(VENV, "installed"))) {
      await exec("python3", ["-m", "venv", VENV]);
      await exec(join(VENV, "bin/pip"), ["install", "--quiet", VENDOR]);
      writeFileSync(join(VENV, "installed"), VENDOR);
    }
    const args = [resolve("bench/vendor.py"), TEXT, startDate, endDate, percentage, JSON.stringify(options)];
    return measure(join(VENV, "bin/python"), args, place);
  };

export const ours = (...flags: unknown[]): Contender => release(CLI, ...flags);

/** `cli` is the path of a built command. */
export const release =
  (cli: string, ...flags: unknown[]): Contender =>
  async ({ startDate, endDate }, percentage, place) => {
    const screen = ["--name", "bench", "--universe", "universe.csv", "--text", TEXT, "--chunk-percentage", percentage];
    const measured = await measure(
      process.execPath,
      [cli, "run", ...screen, "--start-date", startDate, "--end-date", endDate, ...flags],
      place,
    );
    const columns = "doc_id, chunk_index, entity_ids, timestamp::TIMESTAMP AS timestamp, chunk_relevance";
    await measure(process.execPath, [cli, "query", `COPY (SELECT ${columns} FROM chunks) TO 'rows.jsonl'`], place);
    return measured;
  };

export const CONTENDERS = {
  grid: ({ startDate, endDate }, _percentage, place) =>
    measure(process.execPath, [fileURLToPath(new URL("grid.js", import.meta.url)), TEXT, startDate, endDate], place),
  "vendor-default": vendor({}),
  "vendor-best": vendor({ volume_query_mode: "iterative", min_period_days: 1 }),
  ours: ours(),
} satisfies Record<string, Contender>;

export type Name = keyof typeof CONTENDERS;
export type Entry = Result & { name: Name; percentage: number };

/** Each run starts from an empty folder. `after` can look at what it left there. */
export function compete(
  service: Service,
  contender: Contender,
  percentage: number,
  after?: (cwd: string) => Promise<void>,
): Promise<Result> {
  return inScratch(async (cwd) => {
    writeFileSync(join(cwd, "universe.csv"), `id\n${service.ids.join("\n")}\n`);
    service.takeCounts();
    const measured = await contender(service, percentage, { cwd, env: service.env });
    await after?.(cwd);
    const lines = readFileSync(join(cwd, "rows.jsonl"), "utf8").split("\n").filter(Boolean);
    return { ...measured, ...service.takeCounts(), rows: lines.map((line) => JSON.parse(line)) };
  });
}
