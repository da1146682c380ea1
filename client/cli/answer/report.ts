import { flagOf } from "../../../lib/input/values.js";
import { textOf } from "../../../lib/report/score.js";
import { type WrittenReport, writeReport } from "../../answers/report.js";
import { count, plural, table } from "../../format.js";
import { type Handler, log } from "../invocation.js";

const COMPANIES_SHOWN = 5;

export const report: Handler = async ({ args: [name = ""], flags: { out, ...options }, open, print }) => {
  const written = await writeReport(open(), name, String(out), options, flagOf);
  for (const warning of written.warnings) log(`Warning: ${warning}`);
  print(written, () => [...describeScores(written), `Wrote ${written.out}`]);
};

export function describeScores({ companies, columns, stories, by, start_date, end_date }: WrittenReport): string[] {
  const exposed = companies.filter((company) => company.stories);
  const rows = exposed.slice(0, COMPANIES_SHOWN).map((company) => {
    const most = Math.max(...company.scores.map(Number));
    return [company.entity_name, textOf(company), columns[company.scores.indexOf(most)]];
  });
  return [
    `${plural(stories ?? 0, "distinct story", "distinct stories")} about ${count(exposed.length)} of ${plural(companies.length, "company", "companies")}, ${start_date} to ${end_date}`,
    ...(rows.length > 0 ? ["", ...table(["company", "stories", `main ${by}`], rows), ""] : []),
  ];
}
