// How ingesting and a local screen grow with the number of documents.
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { documentIdOf, headlineOf, textOf } from "../simulator/render.js";
import { SCENARIOS, World } from "../simulator/world.js";
import { inScratch, measureCli, printTable } from "./process.js";

export function generate(cwd: string, chunks: number, seed: number): number {
  const world = new World({ ...SCENARIOS.demo, chunks }, seed);
  writeFileSync(
    join(cwd, "companies.csv"),
    `id,name\n${world.companies.map(({ id, name }) => `${id},${name}\n`).join("")}`,
  );
  const block = (value: string) => ({ content_type: "text/plain", value });
  for (const story of world.stories) {
    const [id, published] = [documentIdOf(world, story), new Date(story.time).toISOString()];
    const about = {
      id,
      revision: { chain_id: id, sequence_id: "1" },
      source: { id: "s", name: "S" },
      timestamps_utc: { published, created: published },
    };
    const content = {
      title: block(headlineOf(world, story)),
      body: story.passages.map((passage) => block(textOf(world, passage).text)),
    };
    appendFileSync(
      join(cwd, "stories.jsonl"),
      `${JSON.stringify({ schema: { version: "1.3" }, document: about, content })}\n`,
    );
  }
  return world.stories.length;
}

export async function corpus(seed: number): Promise<void> {
  const { startDate, endDate } = SCENARIOS.demo;
  const rows: number[][] = [];
  for (const chunks of [13_000, 130_000]) {
    await inScratch(async (cwd) => {
      const documents = generate(cwd, chunks, seed);
      const ingest = await measureCli(["ingest", "stories.jsonl", "--companies", "companies.csv"], { cwd });
      const screen = ["--name", "own", "--universe", "companies.csv", "--text", "tariffs", "--chunk-percentage", 1];
      const run = await measureCli(["run", "--local", ...screen, "--start-date", startDate, "--end-date", endDate], {
        cwd,
      });
      rows.push([documents, ingest.seconds, ingest.peakMb, run.seconds, run.peakMb]);
    });
  }
  const growth = rows[1]?.map((value, column) => `${(value / (rows[0]?.[column] ?? 1)).toFixed(2)} times`) ?? [];
  printTable(["Documents", "Ingest, seconds", "Peak MB", "Local screen, seconds", "Peak MB"], [...rows, growth]);
}
