import { groupBy } from "../../../lib/basics/lists.js";
import { describeOwed } from "../../../lib/lake/owed.js";
import { ScreenFolder } from "../../../lib/lake/screens.js";
import { extractionsOf } from "../../answers/extraction/status.js";
import { count, dollars, percent, plural, table } from "../../format.js";
import { type RunStatus, type ScreenStatus, statusOf } from "../../runs/status.js";
import { describeExtractionStatus } from "../answer/extraction-summary.js";
import type { Handler } from "../invocation.js";
import { describeFire } from "../operate/schedule.js";
import { describeProgress } from "../watch.js";
import { describeGaps, describeSpend } from "./summary.js";

const RUNS_SHOWN = 5;

export const status: Handler = async ({ args: [name], open, print }) => {
  const context = open();
  const extractions = await extractionsOf(context, name);
  const named = extractions.find((extraction) => extraction.name === name);
  if (named && !(await new ScreenFolder(await context.openLake(), named.name).read()))
    return print([named], () => describeExtractionStatus(named));
  const reports = await statusOf(context, name);
  print(reports, () => {
    if (reports.length + extractions.length === 0)
      return [`No runs in ${context.data} yet. Try \`smart-batching demo\` or \`smart-batching run --help\`.`];
    const screens = [...groupBy(reports, ({ screen }) => screen).values()].flatMap(describeScreen);
    return extractions.length > 0
      ? [...screens, ...extractions.flatMap(describeExtractionStatus)]
      : screens.slice(0, -1);
  });
};

function describeScreen(reports: [RunStatus, ...RunStatus[]]): string[] {
  const [{ screen, screen_status: whole }] = reports;
  if (!whole) return [];
  const covered = whole.covered.map(({ query_text: text, start_date, end_date, chunk_percentage }) => {
    return `  Covered: ${start_date} to ${end_date} at ${percent(chunk_percentage)}${text ? `, "${text}"` : ""}`;
  });
  const open = reports.flatMap(({ run_id, progress }) => {
    if (!progress) return [];
    const stalled = progress.served
      ? ""
      : ". Nothing is executing it: give its command again, start a worker, or cancel it";
    return [`  Open: ${run_id}, ${describeProgress(progress)}${stalled}`];
  });
  const lacking = describeOwed(whole.owed);
  const planning = whole.spend.planning_usd > 0 ? `, of which ${dollars(whole.spend.planning_usd)} for plans` : "";
  const rows = reports
    .slice(0, RUNS_SHOWN)
    .map((run) => [
      run.run_id,
      run.kind,
      run.status,
      run.start_date,
      run.end_date,
      run.chunks_written,
      dollars(run.cost_usd ?? 0),
    ]);
  return [
    `${screen}: ${plural(whole.companies, "company", "companies")}, ${plural(reports.length, "run")}, ${describeSpend(whole.spend)}${planning}`,
    ...(covered.length > 0 ? covered : ["  Covered: no whole day yet"]),
    ...whole.dropped.map(({ start_date, end_date }) => `  Dropped: ${start_date} to ${end_date}`),
    ...(whole.unfinished_drop ? [`  A drop has not ended. Complete it: ${whole.unfinished_drop}`] : []),
    ...(lacking
      ? [`  Lacks: ${lacking}${whole.schedule?.state === "active" ? ". The next night takes that up" : ""}`]
      : []),
    ...describeGaps(whole.open_gaps),
    ...(whole.labels ? [describeLabels(screen, whole.labels)] : []),
    ...open,
    ...(reports[0].error ? [`  Last error: ${reports[0].error}`] : []),
    ...(whole.schedule ? [`  Schedule: ${describeFire(whole.schedule)}`] : []),
    ...table(["run", "kind", "status", "from", "to", "new chunks", "cost"], rows).map((line) => `  ${line}`),
    "",
  ];
}

function describeLabels(screen: string, { model, labelled, missing }: NonNullable<ScreenStatus["labels"]>): string {
  const rest = missing > 0 ? `; ${count(missing)} have none yet: smart-batching label ${screen}` : "";
  return `  Labels: ${plural(labelled, "pair")} of a chunk and a company, by ${model}${rest}`;
}
