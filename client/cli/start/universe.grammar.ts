import type { Command } from "commander";
import { action, examples } from "../flags.js";

const load = () => import("./universe.js");

export function addUniverse(program: Command): void {
  program
    .command("universe")
    .description("show what is understood of a list of companies")
    .argument("<file>", "CSV, TSV, a plain list, JSON, Parquet or xlsx")
    .option("--id-column <column>", "the column of entity ids, by name or number")
    .option("--exchange <mic|country>", "where bare tickers are listed, such as XNAS or US")
    .option("--local", "as your own documents know them, where names or tickers are enough")
    .option("--out <file>", "save a clean list as CSV")
    .addHelpText("after", examples("universe holdings.xlsx --out companies.csv"))
    .action(action(async () => (await load()).universe));
}
