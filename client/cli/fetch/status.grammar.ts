import type { Command } from "commander";
import { action, examples } from "../flags.js";

const load = () => import("./status.js");

export function addStatus(program: Command): void {
  program
    .command("status")
    .description("show runs, covered ranges, gaps, spend and the next fire")
    .argument("[name]", "one screen")
    .addHelpText("after", examples("status", "status tariffs --json"))
    .action(action(async () => (await load()).status));
}
