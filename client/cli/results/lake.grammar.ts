import type { Command } from "commander";
import { action, examples } from "../flags.js";

const load = () => import("./lake.js");

export function addQuery(program: Command): void {
  program
    .command("query")
    .description("run SQL over chunks, chunk_entities, documents, runs, baskets and gaps")
    .argument("<sql>", "a DuckDB query")
    .addHelpText(
      "after",
      examples('query "SELECT date, count(*) FROM chunks GROUP BY 1 ORDER BY 1"', 'query "DESCRIBE chunks"'),
    )
    .action(action(async () => (await load()).query));
}

export function addExport(program: Command): void {
  program
    .command("export")
    .description("write a screen's chunks to one file")
    .argument("<name>", "the screen")
    .requiredOption("--out <file>", "ending in .parquet, .csv, .jsonl or .duckdb")
    .option("--by-entity", "a row for each chunk and company")
    .addHelpText("after", examples("export tariffs --out tariffs.csv --by-entity"))
    .action(action(async () => (await load()).exportTo));
}

export function addMoved(program: Command): void {
  program
    .command("moved")
    .description("declare that the data directory was moved or restored, and is not a copy beside its original")
    .addHelpText("after", examples("moved --data /srv/data"))
    .action(action(async () => (await load()).moved));
}
