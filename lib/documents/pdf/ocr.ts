import { spawnSync } from "node:child_process";
import { codeOf } from "../../input/errors.js";
import { groupBy } from "../../planning/lists.js";
import { MAX_SECONDS } from "../limits.js";
import type { Fragment } from "./page-lines.js";

/** The words of a scanned page, in the page's own units, so that they are laid out like any other text. */
export function recognise(png: Buffer, scale: number): Fragment[] {
  const { stdout, status, error } = spawnSync("tesseract", ["stdin", "stdout", "tsv"], {
    input: png,
    encoding: "utf8",
    maxBuffer: 2 ** 26,
    timeout: MAX_SECONDS * 750,
    env: { PATH: process.env.PATH, TESSDATA_PREFIX: process.env.TESSDATA_PREFIX, OMP_THREAD_LIMIT: "1" },
  });
  if (codeOf(error) === "ENOENT") throw new Error("It is a scan. Install Tesseract, and ingest the file again.");
  if (status !== 0) throw new Error("It is a scan, and Tesseract failed on it.");
  const rows = stdout
    .split("\n")
    .slice(1)
    .map((line) => line.split("\t"));
  // Each word takes its line's box, since its own depends on its letters.
  return [
    ...groupBy(
      rows.filter(([level]) => level === "4" || level === "5"),
      (row) => String(row.slice(2, 5)),
    ).values(),
  ].flatMap(([line, ...words]) => {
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
