// `label --review` and `--reviewed`: how often a model's labels are right, by an analyst's marks. No model is asked.
import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { extname } from "node:path";
import { InputError } from "../../lib/basics/errors.js";
import { whole } from "../../lib/input/values.js";
import { type Labelling, NO_LABEL, questionOf, readLabelling } from "../../lib/lake/answers/saved-labels.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { partNames } from "../../lib/lake/tables/parts.js";
import { withChunks } from "../../lib/report/counts.js";
import { readMarks } from "../../lib/report/review/marks.js";
import { type Precision, precisionOf } from "../../lib/report/review/precision.js";
import { drawSample, REVIEW_ID, sampleCsv, sampleWorkbook } from "../../lib/report/review/sample.js";
import { checkOutput, writeOutput } from "../../lib/storage/output.js";
import type { Context } from "../context.js";
import { plural } from "../format.js";

const MOST_ROWS = 20_000;

export interface ReviewSample {
  out: string;
  rows: number;
}

export interface Review {
  /** Each label, and then `none`. `labelled` is its number of pairs in the whole screen. */
  labels: (Precision & { label: string; labelled: number })[];
  unmarked: number;
  warnings: string[];
}

async function labelledScreen(context: Context, name: string): Promise<{ screen: ScreenFolder; labelling: Labelling }> {
  const screen = new ScreenFolder(await context.openLake(), name);
  await screen.require();
  const labelling = await readLabelling(screen);
  if (labelling && (await partNames(screen, "labels")).length > 0) return { screen, labelling };
  throw new InputError(`The screen "${name}" has no labels to review. Run \`smart-batching label ${name}\` first.`);
}

export async function writeSample(
  context: Context,
  name: string,
  size: unknown,
  out = `${name}-review.xlsx`,
): Promise<ReviewSample> {
  const { data: rows, error } = whole(1, MOST_ROWS).safeParse(size);
  if (error) throw new InputError(`The size of the sample ${error.issues[0]?.message} (it is ${size}).`);
  const ending = extname(out).toLowerCase();
  if (ending !== ".xlsx" && ending !== ".csv")
    throw new InputError(`Cannot tell the format of ${out}. End its name with .xlsx or .csv.`);
  const { screen, labelling } = await labelledScreen(context, name);
  if (existsSync(checkOutput(out, screen.lake)))
    throw new InputError(`${out} exists, and may hold marks. Read them with --reviewed, or choose another --out.`);
  const sample = await withChunks(screen, (engine) => drawSample(engine, questionOf(labelling), rows));
  const content = ending === ".csv" ? sampleCsv(sample) : sampleWorkbook(sample, labelling);
  await writeOutput(out, screen.lake, (path) => writeFile(path, content));
  return { out, rows: sample.length };
}

export async function readReview(context: Context, name: string, path: string): Promise<Review> {
  const { screen, labelling } = await labelledScreen(context, name);
  const { byId, unmarked, warnings } = await readMarks(path);
  const ids = [...byId.keys()];
  const counts = await withChunks(screen, (engine) =>
    engine.rows<{ label: string; labelled: number; reviewed: number; correct: number }>(
      `SELECT label, count(*) AS labelled, count(marks.id) AS reviewed, count(*) FILTER (mark = 'true') AS correct
      FROM labels LEFT JOIN (SELECT unnest($ids) AS id, unnest($marks) AS mark) AS marks ON marks.id = ${REVIEW_ID} GROUP BY label`,
      { ids, marks: [...byId.values()].map(String), question: questionOf(labelling) },
    ),
  );
  const strangers = ids.length - counts.reduce((total, { reviewed }) => total + reviewed, 0);
  if (strangers === ids.length) {
    throw new InputError(
      `${path} is not about the labels that "${name}" has now: it is another screen's, or the labels or the model have changed. Draw a new sample with --review.`,
    );
  }
  if (strangers > 0)
    warnings.push(`Left out: ${plural(strangers, "mark")} for labels that the screen does not have now.`);
  const labels = [...labelling.labels.map((label) => label.name), NO_LABEL].map((label) => {
    const { labelled = 0, reviewed = 0, correct = 0 } = counts.find((row) => row.label === label) ?? {};
    return { label, labelled, ...precisionOf(correct, reviewed) };
  });
  return { labels, unmarked, warnings };
}
