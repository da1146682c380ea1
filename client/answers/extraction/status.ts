import {
  currentExtraction,
  type ExtractionReport,
  extractionNames,
  extractionSpend,
} from "../../../lib/lake/answers/extractions.js";
import type { Context } from "../../context.js";

export interface ExtractionStatus extends ExtractionReport {
  /** What all runs under this name have cost. */
  total_usd: number;
}

/** The last run of each extraction: of all, or of those with this name or over this screen. */
export async function extractionsOf(context: Context, name?: string): Promise<ExtractionStatus[]> {
  const lake = await context.findLake();
  if (!lake) return [];
  const found: ExtractionStatus[] = [];
  for (const extraction of await extractionNames(lake)) {
    const report = await (await currentExtraction(lake, extraction))?.report();
    if (!report || (name !== undefined && name !== report.name && name !== report.screen)) continue;
    found.push({ ...report, total_usd: (await extractionSpend(lake, extraction)).usd });
  }
  return found;
}
