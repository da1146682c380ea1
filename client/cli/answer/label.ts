import { flagOf } from "../../../lib/input/values.js";
import type { Report } from "../../../lib/lake/runs/report.js";
import { withTables } from "../../../lib/lake/sql/read.js";
import { forgetLabelAnswers } from "../../answers/forget-answers.js";
import { estimateLabelling, type LabelEstimate, parseLabelSettings, startLabelling } from "../../answers/label-run.js";
import type { Context } from "../../context.js";
import { count, dollars, plural, shorten } from "../../format.js";
import { printReport, watchRun } from "../fetch/run.js";
import type { Handler } from "../invocation.js";
import { forgetAnswers } from "./forget-answers.js";

const TRIALS_SHOWN = 20;

export const label: Handler = async (invocation) => {
  if (["review", "reviewed", "out"].some((flag) => flag in invocation.flags))
    return (await import("./review.js")).review(invocation);
  const { dryRun, forgetAnswers: forgets, ...flags } = invocation.flags;
  const settings = parseLabelSettings({ ...flags, name: invocation.args[0] }, flagOf);
  const context = invocation.open(settings);
  if (forgets !== undefined)
    return forgetAnswers(invocation, (tokens) => forgetLabelAnswers(context, settings, tokens));
  if (dryRun) {
    const estimate = await estimateLabelling(context, settings);
    return invocation.print(estimate, () => describeEstimate(estimate));
  }
  const report = await watchRun(context, settings, () => startLabelling(context, settings));
  const trials = settings.limit === undefined || invocation.json ? [] : await describeTrials(context, report);
  return printReport(invocation, context, settings, report, trials);
};

function describeEstimate({ pairs, requests, input_tokens, output_tokens, ...cost }: LabelEstimate): string[] {
  const { cost_usd_low: low, cost_usd: high } = cost;
  return [
    `To label:  ${plural(pairs, "pair")} of a chunk and a company`,
    `Requests:  ${count(requests)}${pairs > requests ? `; the other ${count(pairs - requests)} are copies, or answered already` : ""}`,
    `Tokens:    up to about ${count(input_tokens)} in and ${count(output_tokens)} out`,
    `Cost:      ${low === null || high === null ? "not known without --model-price IN,OUT" : `${dollars(low)} to ${dollars(high)}`}`,
    "Nothing was sent to the model. One that reasons before it answers costs more, which --limit 20 will show.",
  ];
}

function describeTrials(context: Context, { screen, run_id }: Report): Promise<string[]> {
  const sql = `SELECT DISTINCT coalesce(entity_name, entity_id) AS company, label, quote, reason
    FROM labels JOIN chunk_entities USING (doc_id, chunk_index, entity_id)
    WHERE run_id = $run_id ORDER BY label = 'none', label, company LIMIT ${TRIALS_SHOWN}`;
  return context.openLake().then((lake) =>
    withTables(lake, { screen, tables: ["labels", "chunk_entities"] }, async (engine) => {
      const rows = await engine.rows<Record<"company" | "label" | "reason", string> & { quote: string | null }>(sql, {
        run_id,
      });
      return rows.flatMap(({ company, label, quote, reason }) => [
        `${label}: ${shorten(company, 60)}`,
        ...(quote ? [`  "${shorten(quote, 200)}"`] : []),
        `  ${shorten(reason, 200)}`,
        "",
      ]);
    }),
  );
}
