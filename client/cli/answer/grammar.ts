// The commands under "From chunks to an answer". A handler is loaded only when it runs.
import { type Command, Option } from "commander";
import { action, addModelOptions, examples, forgetAnswersOption } from "../flags.js";

export const ANSWER_COMMANDS = [addTheme, addLabel, addReport, addExtract];

const THEME_NOTES = `
The draft has up to 15 labels. The same theme and model give the same draft for nothing; reword it for another.`;

function addTheme(program: Command): void {
  const command = program
    .command("theme")
    .description("have a model draft a screen file, with labels and their search texts, for you to edit")
    .argument("<text>", "the theme, in quotes")
    .requiredOption("--out <file>", "the screen file to write, as YAML");
  addModelOptions(command)
    .option("--max-usd <n>", "a hard budget in dollars; needs --model-price")
    .option("--force", "replace the file even if it was edited")
    .addHelpText(
      "after",
      examples('theme "Tariffs on imported parts" --out tariffs.yaml --model NAME --model-price IN,OUT'),
    )
    .addHelpText("after", THEME_NOTES)
    .action(action(async () => (await import("./theme.js")).theme));
}

const LABEL_NOTES = `
A review gives each label, and none, an equal share of its rows. A larger sample holds the smaller one.
Marks are yes, y, x, 1 or TRUE, and no, n, 0 or FALSE; an empty cell, ? and - are left out.
The interval is Wilson's, at 95%.`;

function addLabel(program: Command): void {
  const command = program
    .command("label")
    .description("have a model label each chunk for each of its companies; the same command again goes on")
    .argument("<name>", "the screen")
    .option(
      "--labels <file>",
      "the theme and labels, as YAML or JSON; a screen file serves too (default: the screen's)",
    );
  addModelOptions(command)
    .option("--max-usd <n>", "a hard budget in dollars; needs --model-price")
    .option("--dry-run", "show what it would cost, and ask nothing")
    .option("--limit <n>", "try this many, from all over the screen, and show them")
    .option("--start-date <date>", "label only from this day on")
    .option("--end-date <date>", "label only up to this day")
    .option("--no-label", "do not let later runs, nights and backfills label their chunks")
    .addOption(forgetAnswersOption())
    .option("--detach", "start the run and leave it to `smart-batching worker`")
    .option("--in-process", "run the same steps without Temporal")
    .optionsGroup("Checking the labels, which asks no model:")
    .option("--review <n>", "write a random sample of this many, to mark yes or no in a spreadsheet")
    .option("--out <file>", "the sample, as .xlsx or .csv (default: NAME-review.xlsx)")
    .option("--reviewed <file>", "read the marks, and show each label's precision")
    .addOption(new Option("--max-workers <n>").hideHelp())
    .addHelpText(
      "after",
      examples(
        "label tariffs --labels tariffs.yaml --dry-run",
        "label tariffs --labels tariffs.yaml --limit 20",
        "label tariffs --max-usd 10",
        "label tariffs --review 100",
        "label tariffs --reviewed tariffs-review.xlsx",
      ),
    )
    .addHelpText("after", LABEL_NOTES)
    .action(action(async () => (await import("./label.js")).label));
}

const REPORT_NOTES = `
A workbook holds 100,000 rows of evidence and a page 5,000; the scores always count everything.
Passages are copies if they differ by up to 15% of their ordinary words, or 30% more words at either end.
With --json, each of companies has coverage (full, partial or none), stories, and scores in the order of
columns, with null for not covered. A report with notes on what is missing still exits 0.
The period is all that the screen's runs have asked for. The trend is by week over 45 days, and by month over 400.`;

function addReport(program: Command): void {
  program
    .command("report")
    .description("write which companies are exposed, how, and on what evidence, as a workbook or a page")
    .argument("<name>", "the screen")
    .requiredOption("--out <file>", "ending in .xlsx or .html")
    .option("--start-date <date>", "the first day, as YYYY-MM-DD (default: the screen's first)")
    .option("--end-date <date>", "the last day, included")
    .option("--by <what>", "label or text (default: label, if the screen has any)")
    .addHelpText(
      "after",
      examples(
        "report tariffs --out tariffs.xlsx",
        "report tariffs --out april.html --start-date 2025-04-01 --end-date 2025-04-30",
      ),
    )
    .addHelpText("after", REPORT_NOTES)
    .action(action(async () => (await import("./report.js")).report));
}

const EXTRACT_NOTES = `
A schema may use type, properties, items, description, additionalProperties (true or false), $ref within
the file, anyOf (one schema and null, or plain values), enum, const, the bounds of numbers and of lengths,
pattern, and the formats date, date-time, email and uri. required, default and titles have no effect.
It may nest 5 deep, with 200 values in all and 250 choices in an enum.

A quarter of the context is kept for the answer. Write ./NAME for a folder that has a screen's name.
In CSV a negative value gets an apostrophe, so use the column number.
--max-usd counts all tries of a command until one is complete. A run that extracts nothing writes no file.
Chunks that a screen gains during the run are only counted, as arrived_later in the report's gaps_by_reason.`;

function addExtract(program: Command): void {
  const command = program
    .command("extract")
    .description("have a model fill your JSON Schema, with a quote for each value; the same command again goes on")
    .argument("<name-or-paths...>", "a screen, or files, folders and globs")
    .requiredOption("--schema <file>", "a JSON Schema whose top is an object")
    .option("--out <file>", "the records as .json or .jsonl, or the values as .csv or .parquet");
  addModelOptions(command)
    .option("--max-usd <n>", "a hard budget in dollars; needs --model-price")
    .option("--context-tokens <n>", "what the model can hold of a request and its answer (default: 16000)")
    .option("--window-tokens <n>", "the longest excerpt of a document; lower it if long lists are cut off")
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
    .addHelpText("after", EXTRACT_NOTES)
    .action(action(async () => (await import("./extract.js")).extract));
}
