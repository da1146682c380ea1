// Reads a picture of text with Tesseract.
import { type SpawnSyncReturns, spawnSync } from "node:child_process";
import { groupBy, sum } from "../../basics/lists.js";
import { READING_LIMITS } from "../limits.js";
import type { Fragment, Page } from "./page.js";

/** Of 100, over all letters. Print is mostly above 85, and handwriting below 50. */
const LEAST_CONFIDENCE = 60;
const DOUBTFUL_BELOW = 80;
const [LINE, WORD] = ["4", "5"];

let installed: string[] | undefined;

function tesseract(args: string[], input?: Buffer): SpawnSyncReturns<string> {
  const env = { PATH: process.env.PATH, TESSDATA_PREFIX: process.env.TESSDATA_PREFIX, OMP_THREAD_LIMIT: "1" };
  return spawnSync("tesseract", args, {
    input,
    encoding: "utf8",
    maxBuffer: 2 ** 26,
    timeout: READING_LIMITS.seconds * 750,
    env,
  });
}

/** Call it before making a picture, which takes long. `language` is such as `deu` or `eng+fra`. */
export function checkTesseract(language = "eng"): void {
  installed ??= tesseract(["--list-langs"]).stdout?.split(/\r?\n/).slice(1).filter(Boolean);
  if (!installed) throw new Error("It is a scan. Install Tesseract, and ingest the file again.");
  const missing = language.split("+").find((one) => !installed?.includes(one));
  if (missing)
    throw new Error(
      `It is a scan, and Tesseract has no language ${missing}, only ${installed.join(", ")}. Install it.`,
    );
}

/** The words, with places divided by `scale`, so that they are laid out like any other text. */
export function recognise(picture: Buffer, scale: number, language = "eng"): Omit<Page, "number">[] {
  const { stdout, status } = tesseract(["stdin", "stdout", "-l", language, "tsv"], picture);
  if (status !== 0) throw new Error("It is a scan, and Tesseract failed on it.");
  const rows = stdout
    .split(/\r?\n/)
    .slice(1)
    .filter(Boolean)
    .map((line) => line.split("\t"));
  return [...groupBy(rows, ([, page]) => page).values()].map((page) => {
    const isDoubtful = DOUBTFUL_BELOW > confidenceIn(page.filter((row) => row[0] === WORD && row[11]?.trim()));
    const [width = 0, height = 0] = page[0].slice(8, 10).map((value) => Number(value) / scale);
    return { fragments: wordsOf(page, scale), width, height, isDoubtful, rules: { across: [], down: [] } };
  });
}

/** Refuses what would be noise. */
function confidenceIn(words: readonly string[][]): number {
  const letters = (word: readonly string[]): number => word[11]?.length ?? 0;
  const confidence = sum(words, (word) => Number(word[10]) * letters(word)) / sum(words, letters);
  if (confidence < LEAST_CONFIDENCE) {
    throw new Error(
      `It is left out, since Tesseract is unsure of it (${Math.round(confidence)} of 100). It may be handwriting, or need another --ocr-language.`,
    );
  }
  return confidence;
}

export function warningOn(pages: readonly Page[]): string | undefined {
  const numbers = pages.filter(({ isDoubtful }) => isDoubtful).map(({ number }) => number);
  return numbers.length > 0
    ? `Tesseract is unsure of page ${numbers.slice(0, 20).join(", ")}. Expect wrong words there.`
    : undefined;
}

/** Each word takes its line's box, since its own depends on its letters. */
function wordsOf(rows: readonly string[][], scale: number): Fragment[] {
  const lines = groupBy(
    rows.filter(([level]) => level === LINE || level === WORD),
    (row) => String(row.slice(2, 5)),
  );
  return [...lines.values()].flatMap(([line, ...words]) => {
    const [top = 0, height = 0] = [line[7], line[9]].map((value) => Number(value) / scale);
    return words
      .filter((word) => word[11]?.trim())
      .map((word) => ({
        text: `${word[11]} `,
        x: Number(word[6]) / scale,
        width: Number(word[8]) / scale,
        y: top + height,
        size: height,
        scanned: true,
      }));
  });
}
