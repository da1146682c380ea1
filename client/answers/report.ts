// `report`: a screen's scores and their evidence, as a workbook or a page.

import { writeFile } from "node:fs/promises";
import { extname } from "node:path";
import { z } from "zod";
import { parseWithRange } from "../../lib/backtest/options.js";
import { InputError } from "../../lib/basics/errors.js";
import type { OptionNamer } from "../../lib/input/options.js";
import { choice, dateSchema } from "../../lib/input/values.js";
import { type Profiles, profilesIn } from "../../lib/lake/names.js";
import { profilesOf } from "../../lib/lake/profiles.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { dateOf } from "../../lib/planning/windows.js";
import { PAGE_EVIDENCE, reportPage } from "../../lib/report/page.js";
import { exposureOf } from "../../lib/report/report.js";
import { subjectOf } from "../../lib/report/subject.js";
import { reportWorkbook, WORKBOOK_EVIDENCE } from "../../lib/report/workbook.js";
import { checkOutput, writeOutput } from "../../lib/storage/output.js";
import { isReadOnly } from "../../lib/storage/scratch.js";
import type { Context } from "../context.js";

const optionsSchema = z.strictObject({
  startDate: dateSchema.optional(),
  endDate: dateSchema.optional(),
  by: choice("label", "text").optional(),
});

const PAGE = { write: reportPage, mostEvidence: PAGE_EVIDENCE };
const FORMATS = new Map<string, { write: typeof reportPage | typeof reportWorkbook; mostEvidence: number }>([
  [".xlsx", { write: reportWorkbook, mostEvidence: WORKBOOK_EVIDENCE }],
  [".html", PAGE],
  [".htm", PAGE],
]);

export interface WrittenReport {
  out: string;
  by: "label" | "text";
  start_date: string;
  end_date: string;
  /** Whether only a share of the chunks was fetched. */
  is_sample: boolean;
  /** The days of the period that `drop` has removed. They count for nothing. */
  dropped: { start_date: string; end_date: string }[];
  /** The labels or search texts. */
  columns: string[];
  /** Distinct stories of all companies. Null if nothing is covered. */
  stories: number | null;
  /** The whole universe, the most stories first. */
  companies: {
    entity_id: string;
    entity_name: string;
    coverage: "full" | "partial" | "none" | "dropped";
    stories: number | null;
    /** In the order of `columns`. Null is not covered. */
    scores: (number | null)[];
  }[];
  warnings: string[];
}

/** `nameOption` says how the user would call an option. */
export async function writeReport(
  context: Context,
  name: string,
  out: string,
  given: object,
  nameOption: OptionNamer,
): Promise<WrittenReport> {
  const options = parseWithRange(optionsSchema, { ...given }, nameOption);
  const format = FORMATS.get(extname(out).toLowerCase());
  if (!format) throw new InputError(`Cannot tell the format of ${out}. End its name with .xlsx or .html.`);
  const screen = new ScreenFolder(await context.openLake(), name);
  const subject = await subjectOf(screen, options);
  checkOutput(out, screen.lake);
  const exposure = await exposureOf(subject, await companyProfiles(context, screen), format.mostEvidence);
  await writeOutput(out, screen.lake, (path) => writeFile(path, format.write(exposure)));
  return {
    out,
    by: subject.by,
    start_date: dateOf(subject.window.start),
    end_date: dateOf(subject.window.end),
    is_sample: exposure.isSample,
    dropped: subject.dropped.map(({ start, end }) => ({ start_date: dateOf(start), end_date: dateOf(end) })),
    columns: exposure.subthemes.map((subtheme) => subtheme.name),
    stories: exposure.overall.total.stories,
    companies: exposure.companies.map(({ id, name, total, scores }) => ({
      entity_id: id,
      entity_name: name,
      ...total,
      scores: scores.map(({ stories }) => stories),
    })),
    warnings: exposure.warnings,
  };
}

/** A lake that cannot be written to is reported on with what it knows. */
async function companyProfiles(context: Context, screen: ScreenFolder): Promise<Profiles> {
  const saved = await screen.require();
  try {
    return await profilesOf(screen.lake, saved.service, await screen.universe(), await context.lookUps(saved));
  } catch (error) {
    if (!isReadOnly(error)) throw error;
    return profilesIn(screen.lake, saved.service).read();
  }
}
