import { join } from "node:path";
import { groupBy } from "../../../lib/basics/lists.js";
import { describeOwed } from "../../../lib/lake/owed.js";
import type { GapReport, Report } from "../../../lib/lake/runs/report.js";
import { readSchedule, ScreenFolder } from "../../../lib/lake/screens.js";
import type { Context } from "../../context.js";
import { count, dataOption, dollars, duration, percent, plural } from "../../format.js";

const GAPS_SHOWN = 3;
const RETRIED = [
  "rejected",
  "error",
  "empty_reply",
  "ignored_filter",
  "changed_reply",
  "unreadable",
  "bad_answer",
  "cancelled",
  "not_reached",
];

export function exitStatusOf({ status, model_refused }: Report): number {
  if (status === "failed") return model_refused ? 2 : 1;
  return status === "incomplete" || status === "cancelled" ? 3 : 0;
}

export function describeSpend({ units, tokens, cost_usd }: Pick<Report, "units" | "tokens" | "cost_usd">): string {
  if (units + tokens === 0 && cost_usd) return dollars(cost_usd);
  const amount = tokens > 0 ? plural(tokens, "token") : plural(Math.ceil(units), "unit");
  return `${dollars(cost_usd ?? 0)} (${amount})`;
}

export function describeGaps(gaps: readonly GapReport[]): string[] {
  return [...groupBy(gaps, ({ reason }) => reason)].flatMap(([reason, alike]) => {
    const lines = alike.slice(0, GAPS_SHOWN).map(({ companies, start, end, message }) => {
      const who = companies.length > 3 ? plural(companies.length, "company", "companies") : companies.join(", ");
      return `  Gap (${reason}): ${who}, ${start.replace("T00:00:00Z", "")} to ${end.replace("T23:59:59Z", "")}. ${message}`;
    });
    const more = alike.length - lines.length;
    return more > 0
      ? [...lines, `  ... and ${count(more)} more of this kind, in the ${alike[0].step ? "label_gaps" : "gaps"} table.`]
      : lines;
  });
}

export async function summarise(report: Report, context: Context): Promise<string[]> {
  const { screen, status, gaps, chunks_written: written, duplicates } = report;
  const option = dataOption(context.data);
  if (status === "running")
    return [`Run ${report.run_id} of "${screen}" goes on. Follow it: smart-batching status ${screen}${option}`];
  const seconds = (Date.parse(report.ended_at ?? report.started_at) - Date.parse(report.started_at)) / 1000;
  const searched = report.kind !== "label";
  const share = report.chunk_percentage < 1 ? `, a ${percent(report.chunk_percentage)} sample` : "";
  const lacking = report.owed && describeOwed(report.owed);
  const lost = report.unconfirmed_usd
    ? `, and up to ${dollars(report.unconfirmed_usd)} more that no reply has confirmed`
    : "";
  return [
    `${screen}: ${status}, ${report.start_date} to ${report.end_date}${share}, in ${duration(seconds)}`,
    ...(searched
      ? [`  ${plural(written, "new chunk")}${duplicates > 0 ? `, after ${plural(duplicates, "duplicate")}` : ""}`]
      : []),
    ...(report.labels ? [`  ${describeLabels(report.labels)}`] : []),
    `  ${plural(report.requests, "request")}, ${searched ? describeSpend(report) : dollars(report.cost_usd ?? 0)}${lost}`,
    ...(report.error ? [`  Error: ${report.error}`] : []),
    ...describeGaps(gaps),
    ...(lacking ? [`  The whole screen still lacks ${lacking}.`] : []),
    ...(await noteOnNights(report, context)),
    ...report.warnings.map((warning) => `  Note: ${warning}`),
    ...nextStep(report),
    ...(searched ? await whereToLook(screen, context) : []),
    ...(report.labels?.labelled ? [`Next: smart-batching report ${screen} --out ${screen}.xlsx${option}`] : []),
  ];
}

/** Whoever cancels a run may not want it at all. */
async function noteOnNights({ screen, status, gaps }: Report, context: Context): Promise<string[]> {
  if (status !== "cancelled" || gaps.length === 0) return [];
  if (!(await readSchedule(new ScreenFolder(await context.openLake(), screen)))) return [];
  return [
    `  Note: The screen's nights will take up the rest. To give up old days: smart-batching drop ${screen} --before DATE`,
  ];
}

function describeLabels({
  model,
  written,
  labelled,
  missing,
  answers,
  cost_usd,
}: NonNullable<Report["labels"]>): string {
  const paid = `${plural(answers, "answer")} of ${model}${cost_usd ? ` for ${dollars(cost_usd)}` : ""}`;
  const all =
    missing > 0
      ? `${count(labelled)} of the screen's ${plural(labelled + missing, "pair")} have one`
      : "every pair has one";
  return `${plural(written, "new label")}, from ${paid}; ${all}`;
}

async function whereToLook(screen: string, context: Context): Promise<string[]> {
  const { data } = context;
  const { files, location, isRemote } = await context.storage();
  const folder = `chunks/${screen}`;
  if ((await files.list(folder)).length === 0)
    return ["The screen has no chunks yet, so there is no Parquet file to read."];
  return [
    `Data: ${isRemote ? `${location}/${folder}/*.parquet` : join(data, folder, "*.parquet")}`,
    `Try:  smart-batching query "SELECT date, headline FROM chunks WHERE screen = '${screen}' LIMIT 5"${dataOption(data)}`,
  ];
}

function nextStep({ gaps }: Report): string[] {
  if (gaps.some(({ reason }) => reason === "budget"))
    return ["To go on, give the same command with a higher budget. Nothing is paid for twice."];
  if (gaps.some(({ reason }) => RETRIED.includes(reason)))
    return ["To go on, give the same command again. Nothing is paid for twice."];
  return [];
}
