import type { Command } from "commander";
import { action, examples } from "../flags.js";

export function addReport(program: Command): void {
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
    .action(action(async () => (await import("./report.js")).report));
}
