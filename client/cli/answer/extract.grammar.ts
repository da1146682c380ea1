import type { Command } from "commander";
import { action, addModelOptions, examples, forgetAnswersOption } from "../flags.js";

export function addExtract(program: Command): void {
  const command = program
    .command("extract")
    .description("have a model fill your JSON Schema, with a quote for each value; the same command again goes on")
    .argument("<name-or-paths...>", "a screen, or files, folders and globs")
    .requiredOption("--schema <file>", "a JSON Schema whose top is an object")
    .option("--out <file>", "the records as .json or .jsonl, or the values as .csv or .parquet");
  addModelOptions(command)
    .option("--max-usd <n>", "a hard budget in dollars; needs --model-price")
    .option("--context-tokens <n>", "what the model can hold of a request and its answer (default: 16000)")
    .option("--window-tokens <n>", "the most of a document in one request; lower it if long lists are cut off")
    .option("--name <name>", "its name in the tables (default: from the source and the schema)")
    .option("--dry-run", "show what it would cost, and ask nothing")
    .option("--limit <n>", "try this many documents or chunks, and show their values")
    .option("--start-date <date>", "only a screen's chunks from this day on")
    .option("--end-date <date>", "only a screen's chunks up to this day")
    .addOption(forgetAnswersOption())
    .option("--detach", "start the run and leave it to `smart-batching worker`")
    .option("--in-process", "run the same steps without Temporal")
    .addHelpText(
      "after",
      examples(
        "extract takeovers --schema deal.json --dry-run",
        "extract contracts/ --schema terms.json --model NAME --model-price IN,OUT --max-usd 5 --out terms.csv",
      ),
    )
    .action(action(async () => (await import("./extract.js")).extract));
}
