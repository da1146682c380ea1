// The report's heat map, under the explorer's filters.

import type { ScreenFolder } from "../../lib/lake/screens.js";
import { createCounts, withChunks } from "../../lib/report/counts.js";
import { warningsOf } from "../../lib/report/notes.js";
import { companyScores } from "../../lib/report/scores.js";
import { subjectOf } from "../../lib/report/subject.js";
import { selection } from "./explorer.js";
import type { Filter, HeatMap } from "./views.js";

const COMPANIES_SHOWN = 100;

export async function heatMap(screen: ScreenFolder, filter: Filter): Promise<HeatMap> {
  // Dates and labels are applied after the stories are found, so that a score is the same as the report's.
  const { from, to, label, company, ...ofChunks } = filter;
  const subject = await subjectOf(screen, { startDate: from, endDate: to, text: filter.text, company });
  const narrowing = Object.keys(ofChunks).length > 0 ? selection(ofChunks) : undefined;
  const all = await withChunks(screen, async (engine) => {
    await createCounts(engine, subject, narrowing);
    return companyScores(engine, subject, {});
  });
  const column = subject.by === "label" ? subject.subthemes.findIndex(({ key }) => key === label) : -1;
  const storiesOf = ({ scores, total }: HeatMap["rows"][number]): number => (scores[column] ?? total).stories ?? 0;
  const exposed = all.filter(storiesOf).sort((a, b) => storiesOf(b) - storiesOf(a));
  const others = (coverage: string): number =>
    all.filter((row) => !storiesOf(row) && row.total.coverage === coverage).length;
  return {
    by: subject.by,
    topics: subject.subthemes.map(({ key, name, description }) => ({ key, name, description })),
    rows: (company ? all : exposed.slice(0, COMPANIES_SHOWN)).map(({ id, name, total, scores }) => ({
      id,
      name,
      total,
      scores,
    })),
    companies: {
      exposed: exposed.length,
      full: others("full"),
      partial: others("partial"),
      none: others("none") + others("dropped"),
    },
    warnings: warningsOf(subject, all),
  };
}
