// The file of `extract --out`: the records as JSON, or the table of values.
import { writeFile } from "node:fs/promises";
import { extname, resolve } from "node:path";
import { InputError } from "../../../lib/basics/errors.js";
import { gapsOf, recordsOf, requireCurrent } from "../../../lib/lake/answers/extraction-tables.js";
import type { ExtractionFolder, ExtractionReport } from "../../../lib/lake/answers/extractions.js";
import type { Lake } from "../../../lib/lake/lake.js";
import { copyTo } from "../../../lib/lake/sql/export.js";
import { withTables } from "../../../lib/lake/sql/read.js";
import { checkOutput, writeOutput } from "../../../lib/storage/output.js";

const FORMATS = ["json", "jsonl", "csv", "parquet"] as const;

function formatOf(out: string): (typeof FORMATS)[number] {
  const format = FORMATS.find((name) => extname(out).toLowerCase() === `.${name}`);
  if (format) return format;
  throw new InputError(`Cannot tell the format of ${out}. End its name with .${FORMATS.join(", .")}.`);
}

export function checkExtractionOutput(out: string, lake: Lake | undefined, inputs: readonly unknown[]): void {
  formatOf(out);
  const target = checkOutput(out, lake);
  if (inputs.some((path) => typeof path === "string" && resolve(path) === target))
    throw new InputError(`${out} is also an input, and would be replaced. Choose another --out.`);
}

export function writeExtraction(folder: ExtractionFolder, report: ExtractionReport, out: string): Promise<unknown> {
  const format = formatOf(out);
  return writeOutput<unknown>(out, folder.lake, (path) => {
    if (format === "json") return writeFile(path, asJson(folder, report));
    if (format === "jsonl") return writeFile(path, asLines(folder));
    return withTables(folder.lake, { screen: folder.name, tables: ["extraction_values"] }, async (engine) => {
      await requireCurrent(folder);
      return copyTo(engine, "FROM extraction_values", path, format);
    });
  });
}

async function* asLines(folder: ExtractionFolder): AsyncGenerator<string> {
  for await (const record of recordsOf(folder)) yield `${JSON.stringify(record)}\n`;
}

/** Piece by piece, since the whole can be larger than memory. */
async function* asJson(folder: ExtractionFolder, report: ExtractionReport): AsyncGenerator<string> {
  yield `{\n"report": ${JSON.stringify(report)},\n"records": `;
  yield* asList(recordsOf(folder));
  yield ',\n"gaps": ';
  yield* asList(gapsOf(folder));
  yield "\n}\n";
}

async function* asList(items: AsyncIterable<object>): AsyncGenerator<string> {
  let before = "[\n";
  for await (const item of items) {
    yield before + JSON.stringify(item);
    before = ",\n";
  }
  yield before === "[\n" ? "[]" : "\n]";
}
