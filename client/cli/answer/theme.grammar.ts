import type { Command } from "commander";
import { action, addModelOptions, examples } from "../flags.js";

export function addTheme(program: Command): void {
  const command = program
    .command("theme")
    .description("have a model draft a screen file, with labels and their search texts, for you to edit")
    .argument("<text>", "the theme, in quotes")
    .requiredOption("--out <file>", "the screen file to write, as YAML");
  addModelOptions(command)
    .option("--max-usd <n>", "a hard budget in dollars; needs --model-price")
    .option("--force", "replace the file even if it was edited")
    .addHelpText(
      "after",
      examples('theme "Tariffs on imported parts" --out tariffs.yaml --model NAME --model-price IN,OUT'),
    )
    .action(action(async () => (await import("./theme.js")).theme));
}
