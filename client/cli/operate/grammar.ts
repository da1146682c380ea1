// The commands under "Keep it running". A handler is loaded only when it runs.
import type { Command } from "commander";
import { action, addNotifyOptions, examples } from "../flags.js";

export const OPERATE_COMMANDS = [addSchedule, addWorker, addVerify, addDrop, addCopy, addMoved];

const CREATE_NOTES = `
With --json, night_budget is what a night may spend, catch_up prices the days that the first night must fetch,
and planning is what that estimate cost: 40 counts at most, beyond which it goes by the screen's earlier days.
Its basis, counts or earlier_days, says which. night_budget is null without a limit, and catch_up if no day
before yesterday is missing.`;

function addSchedule(program: Command): void {
  const schedule = program
    .command("schedule")
    .description("run a saved screen every night")
    .addHelpText("after", examples('schedule create tariffs --cron "30 2 * * *" --lookback-days 3', "schedule list"));
  addNotifyOptions(schedule.command("create"))
    .description("create a screen's schedule, or change the settings that are given, and say what it will cost")
    .argument("<name>", "the screen")
    .option("--cron <expression>", "when to fire, in UTC; of a day of the month and a weekday, either is enough")
    .option("--lookback-days <n>", "earlier days to check for late documents (default: 3)")
    .option("--keep-days <n|all>", "each night, drop all but the last n days; more than the lookback (default: all)")
    .addHelpText("after", CREATE_NOTES)
    .action(action(async () => (await import("./schedule.js")).create));
  schedule
    .command("list")
    .description("list the schedules")
    .action(action(async () => (await import("./schedule.js")).list));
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
      .action(action(async () => (await import("./schedule.js")).change(change)));
  }
}

function addWorker(program: Command): void {
  program
    .command("worker")
    .description("serve schedules and detached runs; hosts the embedded server where there is no cluster")
    .option("--log-format <format>", "text or json (default: text)")
    .option("--metrics <[host:]port>", "offer Prometheus metrics at /metrics (default host: 127.0.0.1)")
    .option("--ui [port]", "serve Temporal's UI from the embedded server, on loopback (default port: 8233)")
    .addHelpText("after", examples("worker", "worker --ui", "worker --log-format json --metrics 9464"))
    .action(action(async () => (await import("./worker.js")).worker));
}

const VERIFY_NOTES = `
With --json it prints ok and screens, each with screen, months, rows and problems. A problem has kind, path,
message and next. A run waits to publish while its screen is checked.`;

function addVerify(program: Command): void {
  program
    .command("verify")
    .description("compare the tables with the ledger, and name what is off; needs no key and changes nothing")
    .argument("[name]", "one screen")
    .addHelpText("after", `${examples("verify", "verify tariffs --json")}\n\nExit status: 0 if they agree, 3 if not.`)
    .addHelpText("after", VERIFY_NOTES)
    .action(action(async () => (await import("./verify.js")).verify));
}

const DROP_NOTES = `
Without --yes it shows what would go and what that cost, and asks. Exit status: 2 if nothing was changed, as without
a terminal or while a run is under way. After a crash, give the same command again. With --json it prints screen,
before, dropped, start_date, end_date, chunks, documents, labels, extractions, answers, schedule and cost_usd.`;

function addDrop(program: Command): void {
  program
    .command("drop")
    .description("remove a screen and its schedule, or only its earlier days, with all their text")
    .argument("<name>", "the screen")
    .option("--before <date>", "only the days before this one, in UTC; nights do not buy them back")
    .option("--yes", "do not ask")
    .addHelpText("after", examples("drop tariffs --before 2025-01-01", "drop tariffs --yes"))
    .addHelpText("after", DROP_NOTES)
    .action(action(async () => (await import("./drop.js")).drop));
}

function addCopy(program: Command): void {
  program
    .command("copy")
    .description("copy the whole lake between a folder and S3, and verify it; the same command again resumes")
    .requiredOption("--to <data>", "an empty folder, or s3://BUCKET/PREFIX")
    .addHelpText("after", examples("copy --to s3://research/lake", "copy --data s3://research/lake --to ./snapshot"))
    .action(action(async () => (await import("./copy.js")).copy));
}

function addMoved(program: Command): void {
  program
    .command("moved")
    .description("declare that the data directory was moved or restored, and is not a copy beside its original")
    .addHelpText("after", examples("moved --data /srv/data"))
    .action(action(async () => (await import("./moved.js")).moved));
}
