import { flagOf } from "../../../lib/input/values.js";
import type { ExtractionReport } from "../../../lib/lake/answers/extractions.js";
import { estimateExtraction } from "../../answers/extraction/estimate.js";
import { type ExtractSettings, parseExtractSettings } from "../../answers/extraction/request.js";
import { type ExtractionHandle, startExtraction } from "../../answers/extraction/runs.js";
import { forgetExtractionAnswers } from "../../answers/forget-answers.js";
import type { Context } from "../../context.js";
import { dataOption, shorten } from "../../format.js";
import { type Handler, log, onInterrupt } from "../invocation.js";
import { resultOrStop, showStatus } from "../watch.js";
import { describeEstimate, describeExtraction, describeOpen } from "./extraction-summary.js";
import { forgetAnswers } from "./forget-answers.js";

const TRIAL_LINES = 80;

export const extract: Handler = async (invocation) => {
  const { dryRun, forgetAnswers: forgets, ...flags } = invocation.flags;
  const nameOption = (name: string): string => (name === "sources" ? "A path" : flagOf(name));
  const settings = parseExtractSettings({ ...flags, sources: invocation.args }, nameOption);
  const context = invocation.open();
  if (forgets !== undefined)
    return forgetAnswers(invocation, (tokens) => forgetExtractionAnswers(context, settings, tokens));
  if (dryRun) {
    const estimate = await estimateExtraction(context, settings);
    return invocation.print(estimate, () => describeEstimate(estimate));
  }
  const handle = await startExtraction(context, settings);
  const report = settings.detach ? await handle.report() : await watch(context, settings, handle);
  const hasRows = report.status !== "running" && report.extracted > 0;
  const trial = hasRows && settings.limit !== undefined && !invocation.json ? await describeTrial(handle) : [];
  if (invocation.json && report.error) log(`Error: ${report.error}`);
  const query = `SELECT field, value, quote, page FROM extraction_values WHERE extraction = '${report.name}'`;
  invocation.print(report, () => [
    ...trial,
    ...describeExtraction(report),
    ...(settings.out ? [hasRows ? `Wrote ${settings.out}` : `${settings.out} was not written.`] : []),
    ...(hasRows ? [`Next: smart-batching query "${query}"${dataOption(context.data)}`] : []),
  ]);
  if (report.status === "failed") return 1;
  return report.status === "complete" || settings.detach ? 0 : 3;
};

function watch(context: Context, settings: ExtractSettings, handle: ExtractionHandle): Promise<ExtractionReport> {
  const stopShowing = showStatus(async () => {
    const report = await handle.report();
    const { extracted, gaps, items, answers, screen } = report;
    // Rows come a round at a time. A pair takes one answer, so those show how far the round is.
    const done = Math.min(items, Math.max(extracted + gaps, screen ? answers : 0));
    return { fraction: done / items, phase: "extracting", describe: () => describeOpen(report) };
  });
  const interrupted = new Promise<void>((resolve) => onInterrupt(resolve));
  return resultOrStop(context, { ...settings, name: handle.name }, handle, interrupted, stopShowing);
}

async function describeTrial(handle: ExtractionHandle): Promise<string[]> {
  const lines: string[] = [];
  for await (const { file, headline, doc_id, entity_id, evidence } of handle.records()) {
    if (lines.length >= TRIAL_LINES) break;
    lines.push(shorten(file ?? `${headline ?? doc_id} (${entity_id})`, 120));
    for (const { path, value, quote, page } of evidence.slice(0, TRIAL_LINES)) {
      const source = quote === null ? "" : `  "${shorten(quote, 100)}"${page === null ? "" : `, page ${page}`}`;
      lines.push(`  ${path.slice(1)}: ${shorten(String(value), 60)}${source}`);
    }
    lines.push("");
  }
  return lines;
}
