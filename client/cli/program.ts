// The command line. A command's handler is loaded only when it runs, so that `--help` is instant.
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { ANSWER_COMMANDS } from "./answer/grammar.js";
import { DOCUMENTS_COMMANDS } from "./documents/grammar.js";
import { FETCH_COMMANDS } from "./fetch/grammar.js";
import { examples } from "./flags.js";
import { OPERATE_COMMANDS } from "./operate/grammar.js";
import { RESULTS_COMMANDS } from "./results/grammar.js";
import { START_COMMANDS } from "./start/grammar.js";

const COMMANDS_BY_TASK = {
  "Get started:": START_COMMANDS,
  "Fetch a screen:": FETCH_COMMANDS,
  "From chunks to an answer:": ANSWER_COMMANDS,
  "Use the results:": RESULTS_COMMANDS,
  "Work with your own documents:": DOCUMENTS_COMMANDS,
  "Keep it running:": OPERATE_COMMANDS,
};

export function buildProgram(): Command {
  const program = new Command("smart-batching")
    .description("Ask one question of thousands of companies through the Bigdata.com API, into Parquet.")
    .version(createRequire(import.meta.url)("#package").version)
    .option("--data <place>", "the lake: a folder, or s3://BUCKET/PREFIX (default: SMART_BATCHING_DATA, then ./data)")
    .option("--json", "print one JSON value on standard output")
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError("Add --help to see the options.")
    .exitOverride()
    .addHelpText(
      "after",
      `${examples(
        "demo",
        'plan --universe companies.csv --text "tariffs" --start-date 2025-01-01 --end-date 2025-06-30',
        'run --name tariffs --universe companies.csv --text "tariffs" --start-date 2025-01-01 --end-date 2025-06-30',
        'query "SELECT entity_name, count(*) AS n FROM chunk_entities GROUP BY 1 ORDER BY n DESC LIMIT 10"',
      )}\n\nThe key is read from BIGDATA_API_KEY, in the environment or in .env.
Exit status: 0 complete; 1 failed; 2 bad input, nothing spent; 3 ended with gaps or at the budget.`,
    );
  for (const [task, commands] of Object.entries(COMMANDS_BY_TASK)) {
    program.commandsGroup(task);
    for (const addCommand of commands) addCommand(program);
  }
  return program;
}

/** Runs one command and sets `process.exitCode`. Ending the process is left to the caller. */
export async function main(argv: readonly string[]): Promise<void> {
  try {
    await buildProgram().parseAsync(argv);
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  }
}
