// The commands under "Fetch a screen". A handler is loaded only when it runs.
import type { Command } from "commander";
import { action, addPaceOptions, addScreenOptions, EXAMPLE_RANGE, examples, leadWith } from "../flags.js";

export const FETCH_COMMANDS = [addPlan, addRun, addBackfill, addStatus, addCancel];

const WHAT_TO_FETCH = ["--name", "--universe", "--text", "--start-date", "--end-date", "--chunk-percentage"];
const HOW_TO_LABEL = ["--labels", "--model", "--model-price"];

const PLAN_NOTES = `
With --json, cost_usd is the estimate's upper end and cost_usd_low its lower; both include the counts.
On a token key they allow 425 and 30 tokens a chunk, and usual_search_usd 283, until the screen has run.
With --min-relevance the upper end counts every chunk, since no count shows how many pass.
texts has each text's chunks, sample says whether it is one, and content prices each category on a token key.`;

function addPlan(program: Command): void {
  const command = addPaceOptions(addScreenOptions(program.command("plan")))
    .description("show the chunks, time and cost of a run, and search nothing")
    .option("--out <file>", "save the plan as JSON");
  leadWith(command, [...WHAT_TO_FETCH, ...HOW_TO_LABEL, "--out"])
    .addHelpText("after", examples(`plan --universe companies.csv --text "tariffs" ${EXAMPLE_RANGE} --out plan.json`))
    .addHelpText("after", PLAN_NOTES)
    .action(action(async () => (await import("./plan.js")).plan));
}

function addRun(program: Command): void {
  const command = addPaceOptions(addScreenOptions(program.command("run")))
    .description("fetch a screen over a range; the same command again resumes it and retries its gaps")
    .option("--plan <file>", "search a saved plan, ours or the vendor's, in place of a universe and dates");
  leadWith(command, [...WHAT_TO_FETCH, "--max-usd", ...HOW_TO_LABEL])
    .addHelpText(
      "after",
      examples(
        `run --name tariffs --universe companies.csv --text "tariffs" ${EXAMPLE_RANGE}`,
        "run screen.yaml --chunk-percentage 1 --max-usd 75",
        `run --name tariffs --refresh ${EXAMPLE_RANGE}`,
        "run --name moved --plan plan.json",
      ),
    )
    .action(action(async () => (await import("./run.js")).run));
}

function addBackfill(program: Command): void {
  addPaceOptions(program.command("backfill"))
    .description("extend a saved screen over years; each window is readable as soon as it is done")
    .argument("<name>", "the screen")
    .option("--chunk-percentage <0..1>", "the share of chunks to fetch (default: the screen's)")
    .addHelpText("after", examples("backfill tariffs --start-date 2020-01-01 --end-date 2024-12-31 --batch"))
    .action(action(async () => (await import("./run.js")).backfill));
}

function addStatus(program: Command): void {
  program
    .command("status")
    .description("show runs, covered ranges, gaps, spend and the next fire")
    .argument("[name]", "one screen")
    .addHelpText("after", examples("status", "status tariffs --json"))
    .action(action(async () => (await import("./status.js")).status));
}

function addCancel(program: Command): void {
  program
    .command("cancel")
    .description("stop a screen's open runs, and keep what they fetched")
    .argument("<name>", "the screen")
    .addHelpText("after", examples("cancel tariffs"))
    .action(action(async () => (await import("./run.js")).cancel));
}
