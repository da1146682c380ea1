// The command line. A command's handler is loaded only when it runs, so that `--help` is instant.
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { addExtract } from "./answer/extract.grammar.js";
import { addLabel } from "./answer/label.grammar.js";
import { addReport } from "./answer/report.grammar.js";
import { addTheme } from "./answer/theme.grammar.js";
import { addBddf } from "./documents/bddf.grammar.js";
import { addConvert } from "./documents/convert.grammar.js";
import { addForget, addIngest, addSearch, addUpload } from "./documents/documents.grammar.js";
import { addScore } from "./documents/score.grammar.js";
import { addPlan } from "./fetch/plan.grammar.js";
import { addBackfill, addCancel, addRun } from "./fetch/run.grammar.js";
import { addStatus } from "./fetch/status.grammar.js";
import { examples } from "./flags.js";
import { addCopy } from "./operate/copy.grammar.js";
import { addSchedule } from "./operate/schedule.grammar.js";
import { addVerify } from "./operate/verify.grammar.js";
import { addWorker } from "./operate/worker.grammar.js";
import { addBacktest, addSignal } from "./results/backtest.grammar.js";
import { addExport, addMoved, addQuery } from "./results/lake.grammar.js";
import { addMcp } from "./results/mcp.grammar.js";
import { addServe } from "./results/serve.grammar.js";
import { addDemo } from "./start/demo.grammar.js";
import { addDoctor } from "./start/doctor.grammar.js";
import { addSetup } from "./start/setup.grammar.js";
import { addUniverse } from "./start/universe.grammar.js";

const COMMANDS_BY_TASK = {
  "Get started:": [addDemo, addDoctor, addUniverse, addSetup],
  "Fetch a screen:": [addPlan, addRun, addBackfill, addStatus, addCancel],
  "From chunks to an answer:": [addTheme, addLabel, addReport, addExtract],
  "Use the results:": [addQuery, addExport, addServe, addMcp, addSignal, addBacktest],
  "Work with your own documents:": [addIngest, addForget, addSearch, addConvert, addScore, addUpload, addBddf],
  "Keep it running:": [addSchedule, addWorker, addVerify, addCopy, addMoved],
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

export async function main(argv: readonly string[]): Promise<void> {
  try {
    await buildProgram().parseAsync(argv);
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  }
}
