import type { Command } from "commander";
import { action, examples } from "../flags.js";

export function addScore(program: Command): void {
  program
    .command("score")
    .description("judge a parser's output by facts about your documents, or against a reference text")
    .argument("<facts...>", "JSON Lines of olmOCR-Bench's facts or of reference pages, or a folder of reference texts")
    .requiredOption("--documents <folder>", "one parser's output, or the originals to judge our own readers")
    .option("--out <file>", "with references: a page of HTML with the worst pages side by side")
    .option("--ocr-language <language>", "of scans, as Tesseract names it, such as deu or eng+fra (default: eng)")
    .addHelpText(
      "after",
      examples("score facts.jsonl --documents docling/", "score references/ --documents docling/ --out worst.html"),
    )
    .action(action(async () => (await import("./score.js")).score));
}
