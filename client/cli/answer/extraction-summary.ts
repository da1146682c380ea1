// An extraction, in words.
import type { ExtractionReport } from "../../../lib/lake/answers/extractions.js";
import type { ExtractionEstimate } from "../../answers/extraction/estimate.js";
import type { ExtractionStatus } from "../../answers/extraction/status.js";
import { count, dollars, plural } from "../../format.js";

const UNPRICED = "not known without --model-price IN,OUT";

const describeItems = ({ extracted, items, screen }: ExtractionReport): string =>
  `${count(extracted)} of ${screen ? `${plural(items, "pair")} of a chunk and a company` : plural(items, "document")}`;

const describeGaps = ({ gaps_by_reason }: ExtractionReport): string[] =>
  gaps_by_reason.map(
    ({ reason, items, message, example }) =>
      `  ${plural(items, "gap")} (${reason}), ${items > 1 ? "such as " : ""}${example}: ${message}`,
  );

export function describeOpen(report: ExtractionReport): string {
  const { answers, cost_usd, waiting_for } = report;
  return [
    `extracting: ${describeItems(report)} published`,
    plural(answers, "answer"),
    ...(cost_usd ? [dollars(cost_usd)] : []),
    ...(waiting_for ? [`retrying (${waiting_for})`] : []),
  ].join(", ");
}

export function describeExtraction(report: ExtractionReport): string[] {
  const { name, status, values, conflicts, answers, cost_usd, gaps, error } = report;
  if (status === "running") return [`${name}: running. To follow it: smart-batching status ${name}`];
  const isOverBudget = report.gaps_by_reason.some(({ reason }) => reason === "budget");
  const again = isOverBudget ? "with a higher --max-usd, which counts all its tries," : "again";
  return [
    `${name}: ${status}`,
    `  Extracted: ${describeItems(report)}, with ${plural(values, "value")}`,
    `  Cost:      ${cost_usd === null ? UNPRICED : dollars(cost_usd)}, for ${plural(answers, "new answer")}`,
    ...(conflicts > 0
      ? [`  Parts of a document disagree on ${plural(conflicts, "value")}. The first is kept; see "conflicts".`]
      : []),
    ...describeGaps(report),
    ...(gaps > 0 ? [`  The extraction_gaps table lists them. The same command ${again} asks only for those.`] : []),
    ...(error ? [`  Error: ${error}`] : []),
  ];
}

export function describeExtractionStatus(report: ExtractionStatus): string[] {
  const { name, status, model, total_usd, error } = report;
  const next = status === "running" ? ". If nothing is executing it, give its command again, or cancel it" : "";
  return [
    `Extraction ${name}: ${status}, ${describeItems(report)}, by ${model}, ${dollars(total_usd)} in all${next}`,
    ...describeGaps(report),
    ...(error ? [`  Last error: ${error}`] : []),
  ];
}

export function describeEstimate(estimate: ExtractionEstimate): string[] {
  const { items, unusable, requests, input_tokens, output_tokens, cost_usd_low: low, cost_usd: high } = estimate;
  return [
    `Texts:     ${count(items)}${unusable > 0 ? `, of which ${count(unusable)} cannot be read or are too long` : ""}`,
    `Requests:  ${count(requests)}, without copies and what is answered already`,
    `Tokens:    up to about ${count(input_tokens)} in and ${count(output_tokens)} out`,
    `Cost:      ${low === null || high === null ? UNPRICED : `${dollars(low)} to ${dollars(high)}`}`,
    "Nothing was sent to the model. Long lists, or a model that reasons first, cost more, which --limit 5 will show.",
  ];
}
