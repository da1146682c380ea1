import type { Command } from "commander";
import { action, addPaceOptions, addScreenOptions, EXAMPLE_RANGE, examples } from "../flags.js";

const load = () => import("./plan.js");

export function addPlan(program: Command): void {
  addPaceOptions(addScreenOptions(program.command("plan")))
    .description("show the chunks, time and cost of a run, and search nothing")
    .option("--out <file>", "save the plan as JSON")
    .addHelpText("after", examples(`plan --universe companies.csv --text "tariffs" ${EXAMPLE_RANGE} --out plan.json`))
    .action(action(async () => (await load()).plan));
}
