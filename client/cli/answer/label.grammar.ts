import { type Command, Option } from "commander";
import { action, addModelOptions, examples, forgetAnswersOption } from "../flags.js";

export function addLabel(program: Command): void {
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
    .action(action(async () => (await import("./label.js")).label));
}
