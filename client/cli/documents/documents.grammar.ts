import type { Command } from "commander";
import { action, examples, repeated } from "../flags.js";

const load = () => import("./documents.js");

export function addIngest(program: Command): void {
  program
    .command("ingest")
    .description(
      "add your own documents: PDF, Office, SEC filings, mail, pages, text, code, other parsers' output and more",
    )
    .argument("<path...>", "files, folders or globs")
    .option(
      "--companies <file>",
      "the companies to tag: a list of names or tickers, or a table with name, ticker, aliases or id",
    )
    .option("--id-column <column>", "that file's column of ids, by name or number")
    .option("--exchange <mic|country>", "where bare tickers are listed, such as XNAS or US")
    .option("--date <date>", "the day of documents that have no date of their own, as YYYY-MM-DD")
    .option("--filer <company>", "the id, name or ticker of the company that the documents are by")
    .option("--ocr-language <language>", "of scans, as Tesseract names it, such as deu or eng+fra (default: eng)")
    .option("--embed", "give each chunk a vector, to search by meaning")
    .option("--embed-model <name>", "a model at OPENAI_BASE_URL, or minilm (default: the one used before, else minilm)")
    .option("--embed-price <dollars>", "that model's price for a million tokens")
    .option("--max-usd <dollars>", "the most that embedding may cost")
    .option("--prune", "remove the documents of files that are gone from these folders")
    .option("--in-process", "run without Temporal")
    .addHelpText("after", examples('ingest notes/ "mail/**/*.eml" --companies companies.csv'))
    .addHelpText("after", "\nA PDF's password is read from SMART_BATCHING_PDF_PASSWORD.")
    .action(action(async () => (await load()).ingest));
}

export function addForget(program: Command): void {
  program
    .command("forget")
    .description("remove documents of yours from the lake; their files stay")
    .argument("<path|id...>", "files, folders, or ids as `search` shows them")
    .addHelpText("after", examples("forget notes/draft.md"))
    .action(action(async () => (await load()).forget));
}

export function addSearch(program: Command): void {
  program
    .command("search")
    .description("search your own documents")
    .argument("<text>", "words to look for")
    .option("--mode <mode>", "words, meaning or hybrid (default: hybrid where there are vectors)")
    .option("--limit <n>", "how many passages to show (default: 10)")
    .option("--company <company>", "an id, name or ticker; repeat for several", repeated)
    .option("--start-date <date>", "the first day, as YYYY-MM-DD in UTC")
    .option("--end-date <date>", "the last day, included")
    .addHelpText("after", examples('search "port strike" --company AAPL --start-date 2025-01-01'))
    .action(action(async () => (await import("./search.js")).search));
}

export function addUpload(program: Command): void {
  program
    .command("upload")
    .description("send files to your my_files on Bigdata.com, each once")
    .argument("<path...>", "files, folders or globs")
    .option("--tag <tag>", "a tag for the files; repeat for several", repeated)
    .option("--date <date>", "their day of publication, as YYYY-MM-DD (default: each file's own)")
    .option("--requests-per-minute <n>", "shared with all runs (default: 450)")
    .option("--in-process", "run without Temporal")
    .addHelpText("after", examples("upload reports/ --tag research"))
    .action(action(async () => (await load()).upload));
}
