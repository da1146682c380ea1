// What a run's report says of labels.

import { countLabels, labelGaps, recordLabelGaps } from "../../lib/lake/answers/label-tables.js";
import { type Labelling, readLabelling } from "../../lib/lake/answers/saved-labels.js";
import type { GapReport, Report } from "../../lib/lake/runs/report.js";
import { labelScopeOf, type Run, type RunFolder } from "../../lib/lake/runs/runs.js";
import type { Engine } from "../../lib/lake/sql/engine.js";
import type { Account } from "../../lib/paying/account.js";
import type { Stop } from "../steps.js";

export const WHY_NOT = {
  budget: { reason: "budget", message: "The budget ran out." },
  cancelled: { reason: "cancelled", message: "The run was cancelled." },
  failed: { reason: "not_reached", message: "The run failed first." },
  none: { reason: "not_reached", message: "The chunk arrived after the run had passed its time." },
};

export function labelsIn(run: Run, labelling: Labelling | undefined): boolean {
  if (run.kind === "plan" || !labelling?.model) return false;
  return run.kind === "label" || !labelling.isPaused;
}

/** Also brings `label_gaps` up to date, with whatever chunks the run has added. */
export async function closeLabels(
  engine: Engine,
  folder: RunFolder,
  run: Run,
  account: Account,
  stop: Stop | undefined,
): Promise<{ labels?: Report["labels"]; gaps: GapReport[]; warnings: string[] }> {
  const { screen } = folder;
  const labelling = await readLabelling(screen);
  if (!labelling?.model) return { gaps: [], warnings: [] };
  // What a trial leaves out is no gap, unless it was stopped.
  const wasToLabelAll = labelsIn(run, labelling) && (run.limit === undefined || stop !== undefined);
  const asked = wasToLabelAll ? { ...labelScopeOf(run), ...WHY_NOT[stop?.reason ?? "none"] } : undefined;
  await recordLabelGaps(engine, screen, { runId: run.id, asked });
  // A night answers for the whole screen, so also for the pairs that earlier ones have given up.
  const whose = run.night && labelsIn(run, labelling) ? undefined : run.id;
  const gaps = (await labelGaps(engine, screen, whose)).map(({ run_id: _, ...gap }) => gap);
  const { replies = 0, input = 0, output = 0, usd = 0 } = account.model ?? {};
  const { name, price } = labelling.model;
  const labels = {
    model: name,
    ...(await countLabels(engine, screen, run.id)),
    answers: replies,
    input_tokens: input,
    output_tokens: output,
    cost_usd: price ? usd : null,
  };
  const unpriced = "The model's price is not known, so the cost leaves it out. Give --model-price IN,OUT.";
  return { labels, gaps, warnings: !price && replies > 0 ? [unpriced] : [] };
}
