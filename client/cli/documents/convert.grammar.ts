import { type Command, Option } from "commander";
import { action, examples } from "../flags.js";

export function addConvert(program: Command): void {
  const format = new Option(
    "--format <format>",
    "default: by the ending .md, .json or .jsonl, and markdown for a folder",
  );
  program
    .command("convert")
    .description("write documents as Markdown, as their tree in JSON, or as BDDF")
    .argument("<path...>", "files, folders or globs")
    .requiredOption("--out <file|folder>", "one file for all, or a folder with a file for each document")
    .addOption(format.choices(["markdown", "tree", "bddf"]))
    .option("--ocr-language <language>", "of scans, as Tesseract names it, such as deu or eng+fra (default: eng)")
    .addHelpText("after", examples("convert report.pdf --out report.md", "convert filings/ --out trees/ --format tree"))
    .action(action(async () => (await import("./convert.js")).convert));
}
