import type { Command } from "commander";
import { action, addNotifyOptions, examples } from "../flags.js";

const load = () => import("./schedule.js");

export function addSchedule(program: Command): void {
  const schedule = program
    .command("schedule")
    .description("run a saved screen every night")
    .addHelpText("after", examples('schedule create tariffs --cron "30 2 * * *" --lookback-days 3', "schedule list"));
  addNotifyOptions(schedule.command("create"))
    .description("create or change a screen's schedule, and say what it will cost")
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
