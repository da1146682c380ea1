// The commands under "Work with your own documents". A handler is loaded only when it runs.
import { type Command, Option } from "commander";
import { action, examples, repeated } from "../flags.js";

export const DOCUMENTS_COMMANDS = [addIngest, addForget, addSearch, addConvert, addScore, addUpload, addBddf];

const INGEST_NOTES = `
A file can have 200 MB and 5,000 pages, and an archive 400 MB unpacked; JSON Lines can be of any length.
One document, or one page of a PDF, may take 120 seconds and 1,500 MB to read.
Code is cut by definition in Python, JavaScript, TypeScript, SQL, R, Julia, MATLAB, Go, Rust, Java, C, C++,
C#, Scala, Ruby and Bash. Other languages are read as text.
The local embedding model reads a chunk's first 256 tokens. With another, a crash can cost 256 chunks again.
A date in a file's name must begin with its year. A file or glob that you name is read despite .gitignore.
A scanned page whose words Tesseract rates below 80 of 100 gets a warning, and below 60 it is left out.
Left out too: an e-mail's pictures, a submission's pictures, PDFs and XBRL, and a notebook's plots.`;

function addIngest(program: Command): void {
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
    .addHelpText("after", INGEST_NOTES)
    .action(action(async () => (await import("./documents.js")).ingest));
}

function addForget(program: Command): void {
  program
    .command("forget")
    .description("remove documents of yours from the lake; their files stay")
    .argument("<path|id...>", "files, folders, or ids as `search` shows them")
    .addHelpText("after", examples("forget notes/draft.md"))
    .action(action(async () => (await import("./documents.js")).forget));
}

function addSearch(program: Command): void {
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

function addConvert(program: Command): void {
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

const SCORE_NOTES = `
A fact has pdf, page and one of these types; max_diffs allows that many wrong characters.
  present, absent  text is there, or is not; first_n, last_n and case_sensitive narrow that
  order            before comes ahead of after
  table            cell has the given up, down, left, right, top_heading and left_heading
  baseline         the page has text, no endless repeat, and no Chinese, Japanese or emoji
Facts of math, format and footnote are skipped. An output is found by its original's name, with any ending.
One that is missing counts as empty. Markdown and text are judged whole, and other formats by the fact's page.
With several files of facts the score is the mean of theirs. The exit status is 0 however many fail.
With --json it prints passed, total, skipped, failures, score, interval (95%), by_type and missing.

References are a .md or .txt file for each original, or JSON Lines with pdf, page and text. Their score is
1 less the share of characters to change. olmOCR's tool aligns sentences first, so its figures differ.`;

function addScore(program: Command): void {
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
    .addHelpText("after", SCORE_NOTES)
    .action(action(async () => (await import("./score.js")).score));
}

function addUpload(program: Command): void {
  program
    .command("upload")
    .description("send files to your my_files on Bigdata.com, each once")
    .argument("<path...>", "files, folders or globs")
    .option("--tag <tag>", "a tag for the files; repeat for several", repeated)
    .option("--date <date>", "their day of publication, as YYYY-MM-DD (default: each file's own)")
    .option("--requests-per-minute <n>", "shared with all runs (default: 450)")
    .option("--in-process", "run without Temporal")
    .addHelpText("after", examples("upload reports/ --tag research"))
    .action(action(async () => (await import("./documents.js")).upload));
}

function addBddf(program: Command): void {
  const bddf = program
    .command("bddf")
    .description("check and write the vendor's document format")
    .addHelpText("after", examples("bddf validate feed.jsonl.gz", "bddf convert reports/ --out reports.jsonl"));
  bddf
    .command("validate")
    .description("list errors by JSON path, and exit with status 2 if there are any")
    .argument("<file...>", "JSON or JSON Lines, also gzipped")
    .action(action(async () => (await import("./bddf.js")).validate));
  bddf
    .command("convert")
    .description("write documents of any supported format as BDDF, one a line")
    .argument("<path...>", "files, folders or globs")
    .option("--out <file>", "in place of standard output")
    .action(action(async () => (await import("./bddf.js")).convert));
}
