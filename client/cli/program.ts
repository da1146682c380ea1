// The command line's grammar. A command's code is loaded only when it runs, so that `--help` is instant.
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { action, addNotifyOptions, addPaceOptions, addScreenOptions, examples, repeated } from "./flags.js";
import { addBacktestCommands } from "./program-backtest.js";
import { addDocumentCommands } from "./program-documents.js";

function buildProgram(): Command {
  const program = new Command("smart-batching")
    .description("Ask one question of thousands of companies through the Bigdata.com API, into Parquet.")
    .version(createRequire(import.meta.url)("#package").version)
    .option("--data <dir>", "the data directory (default: SMART_BATCHING_DATA, then ./data)")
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
  const runs = () => import("./commands/run.js");
  const lake = () => import("./commands/lake.js");
  const range = "--start-date 2025-01-01 --end-date 2025-06-30";

  program
    .command("demo")
    .description("run a whole screen against a simulator; needs no key")
    .option("--in-process", "run without Temporal")
    .addHelpText("after", examples("demo", "demo --data /tmp/demo"))
    .action(action(async () => (await import("./commands/demo.js")).demo));

  program
    .command("doctor")
    .description("try the key, what we assume of the service, and this machine; costs at most $2")
    .option("--universe <file>", "the companies to try it on (default: a few well-known ones)")
    .option("--id-column <column>", "the column of entity ids, by name or number")
    .option("--start-date <date>", "the first day, as YYYY-MM-DD in UTC (default: recent days)")
    .option("--end-date <date>", "the last day, included")
    .option("--out <file>", "save a report for a bug, as JSON without the key or any document's text")
    .addHelpText(
      "after",
      `${examples("doctor", `doctor --universe companies.csv ${range} --out doctor.json`)}

Exit status: 0 if nothing differs, 3 if something does, 2 without a working key, 1 if the service is out of reach.`,
    )
    .action(action(async () => (await import("./commands/doctor.js")).doctor));

  addPaceOptions(addScreenOptions(program.command("run")))
    .description("fetch a screen over a range; the same command again resumes it and retries its gaps")
    .option("--plan <file>", "search a saved plan, ours or the vendor's, in place of a universe and dates")
    .addHelpText(
      "after",
      examples(
        `run --name tariffs --universe companies.csv --text "tariffs" ${range}`,
        "run screen.yaml --chunk-percentage 1 --max-usd 75",
        `run --name tariffs --refresh ${range}`,
        "run --name moved --plan plan.json",
      ),
    )
    .action(action(async () => (await runs()).run));

  addPaceOptions(addScreenOptions(program.command("plan")))
    .description("show the baskets, time and cost of a run, and search nothing")
    .option("--out <file>", "save the plan as JSON")
    .addHelpText("after", examples(`plan --universe companies.csv --text "tariffs" ${range} --out plan.json`))
    .action(action(async () => (await import("./commands/plan.js")).plan));

  addPaceOptions(program.command("backfill"))
    .description("extend a saved screen over years; each window is readable as soon as it is done")
    .argument("<name>", "the screen")
    .option("--chunk-percentage <0..1>", "the share of chunks to fetch (default: the screen's)")
    .addHelpText("after", examples("backfill tariffs --start-date 2020-01-01 --end-date 2024-12-31 --batch"))
    .action(action(async () => (await runs()).backfill));

  addScheduleCommands(program);

  program
    .command("status")
    .description("show runs, covered ranges, gaps, spend and the next fire")
    .argument("[name]", "one screen")
    .addHelpText("after", examples("status", "status tariffs --json"))
    .action(action(async () => (await import("./commands/status.js")).status));

  program
    .command("verify")
    .description("compare the tables with the ledger, and name what is off; needs no key and changes nothing")
    .argument("[name]", "one screen")
    .addHelpText("after", `${examples("verify", "verify tariffs --json")}\n\nExit status: 0 if they agree, 3 if not.`)
    .action(action(async () => (await import("./commands/verify.js")).verify));

  program
    .command("cancel")
    .description("stop a screen's open runs, and keep what they fetched")
    .argument("<name>", "the screen")
    .addHelpText("after", examples("cancel tariffs"))
    .action(action(async () => (await runs()).cancel));

  program
    .command("query")
    .description("run SQL over chunks, chunk_entities, documents, runs, baskets and gaps")
    .argument("<sql>", "a DuckDB query")
    .addHelpText(
      "after",
      examples('query "SELECT date, count(*) FROM chunks GROUP BY 1 ORDER BY 1"', 'query "DESCRIBE chunks"'),
    )
    .action(action(async () => (await lake()).query));

  program
    .command("export")
    .description("write a screen's chunks to one file")
    .argument("<name>", "the screen")
    .requiredOption("--out <file>", "ending in .parquet, .csv, .jsonl or .duckdb")
    .option("--by-entity", "a row for each chunk and company")
    .addHelpText("after", examples("export tariffs --out tariffs.csv --by-entity"))
    .action(action(async () => (await lake()).exportTo));

  program
    .command("universe")
    .description("show what is understood of a list of companies")
    .argument("<file>", "CSV, TSV, a plain list, JSON or xlsx")
    .option("--id-column <column>", "the column of entity ids, by name or number")
    .option("--out <file>", "save a clean list as CSV")
    .addHelpText("after", examples("universe holdings.xlsx --out companies.csv"))
    .action(action(async () => (await import("./commands/universe.js")).universe));

  program
    .command("serve")
    .description("open the explorer in a browser, and offer your own documents in the API's format")
    .option("--port <n>", "0 takes any free one (default: 8080)")
    .option("--host <host>", "any but loopback needs a token (default: 127.0.0.1)")
    .option("--token <token>", "what every request must bring (default: SMART_BATCHING_TOKEN)")
    .option("--allow-origin <origin>", "a site that may embed the viewer; repeat for several", repeated)
    .addHelpText("after", examples("serve", "serve --port 9000 --allow-origin https://intranet.example.com"))
    .action(action(async () => (await import("./commands/serve.js")).serve));

  program
    .command("worker")
    .description("serve schedules and detached runs; hosts the embedded server where there is no cluster")
    .option("--log-format <format>", "text or json (default: text)")
    .option("--metrics <[host:]port>", "offer Prometheus metrics at /metrics (default host: 127.0.0.1)")
    .option("--ui [port]", "serve Temporal's UI from the embedded server, on loopback (default port: 8233)")
    .addHelpText("after", examples("worker", "worker --ui", "worker --log-format json --metrics 9464"))
    .action(action(async () => (await import("./commands/worker.js")).worker));

  program
    .command("copy")
    .description("copy the whole lake between a folder and S3, and verify it; the same command again resumes")
    .requiredOption("--to <data>", "an empty folder, or s3://BUCKET/PREFIX")
    .addHelpText("after", examples("copy --to s3://research/lake", "copy --data s3://research/lake --to ./snapshot"))
    .action(action(async () => (await import("./commands/copy.js")).copy));

  program
    .command("moved")
    .description("declare that the data directory was moved or restored, and is not a copy beside its original")
    .addHelpText("after", examples("moved --data /srv/data"))
    .action(action(async () => (await lake()).moved));
  addDocumentCommands(program);
  addBacktestCommands(program);
  return program;
}

function addScheduleCommands(program: Command): void {
  const load = () => import("./commands/schedule.js");
  const schedule = program
    .command("schedule")
    .description("run a saved screen every night")
    .addHelpText("after", examples('schedule create tariffs --cron "30 2 * * *" --lookback-days 3', "schedule list"));
  addNotifyOptions(schedule.command("create"))
    .description("create or change a screen's schedule")
    .argument("<name>", "the screen")
    .requiredOption("--cron <expression>", "when to fire, in UTC")
    .option("--lookback-days <n>", "earlier days to check for late documents (default: 3)")
    .action(action(async () => (await load()).create));
  schedule
    .command("list")
    .description("list the schedules")
    .action(action(async () => (await load()).list));
  const changes = {
    pause: "stop firing",
    resume: "fire again",
    trigger: "fire now",
    delete: "remove the schedule; the data stays",
  };
  for (const change of ["pause", "resume", "trigger", "delete"] as const) {
    schedule
      .command(change)
      .description(changes[change])
      .argument("<name>", "the screen")
      .action(action(async () => (await load()).change(change)));
  }
}

export async function main(argv: readonly string[]): Promise<void> {
  try {
    await buildProgram().parseAsync(argv);
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? 0 : 2;
  }
}
