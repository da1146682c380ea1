import type { Command } from "commander";
import { action, examples } from "../flags.js";

const load = () => import("./bddf.js");

export function addBddf(program: Command): void {
  const bddf = program
    .command("bddf")
    .description("check and write the vendor's document format")
    .addHelpText("after", examples("bddf validate feed.jsonl.gz", "bddf convert reports/ --out reports.jsonl"));
  bddf
    .command("validate")
    .description("list errors by JSON path")
    .argument("<file...>", "JSON or JSON Lines, also gzipped")
    .action(action(async () => (await load()).validate));
  bddf
    .command("convert")
    .description("write documents of any supported format as BDDF, one a line")
    .argument("<path...>", "files, folders or globs")
    .option("--out <file>", "in place of standard output")
    .action(action(async () => (await load()).convert));
}
