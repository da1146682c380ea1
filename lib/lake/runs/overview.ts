// A run and its jobs in Markdown, for Temporal's UI.

import { counted, dollars, verbatim } from "../../basics/wording.js";
import type { Limits } from "../../paying/caller.js";
import type { Job } from "../../planning/task.js";
import { isRefresh } from "../../planning/task.js";
import { describeWindow } from "../../planning/wording.js";
import type { Run, RunFolder } from "./runs.js";

const TEXTS_SHOWN = 3;

const KINDS: Record<Run["kind"], string> = {
  run: "Run",
  backfill: "Backfill",
  nightly: "Night",
  plan: "Plan",
  label: "Labelling",
};

export const summaryOf = ({ kind, screen, window }: Run): string =>
  `${KINDS[kind]} of ${verbatim(screen.name)}, ${describeWindow(window)}`;

export async function detailsOf(folder: RunFolder, { id, screen }: Run): Promise<string> {
  const companies = await folder.screen.list(screen.universe);
  const texts = screen.texts.slice(0, TEXTS_SHOWN).map(describeText);
  const moreTexts = screen.texts.length - texts.length;
  return [
    `- Universe: ${counted(companies.length, "company", "companies")}`,
    `- Searches for: ${texts.join(", ")}${moreTexts > 0 ? ` and ${moreTexts} more` : ""}`,
    `- Share of chunks: ${Number((screen.percentage * 100).toFixed(2))}%`,
    `- Budget: ${describeBudget(screen.limits)}`,
    `- Run id: ${verbatim(id)}`,
  ].join("\n");
}

export function describeJob(job: Job): string {
  const { companies, window, text } = job;
  const what = isRefresh(job) ? `late documents about ${describeText(text)}` : describeText(text);
  return `${counted(companies.length, "company", "companies")}, ${describeWindow(window)}: ${what}`;
}

const describeText = (text: string | null): string => (text === null ? "everything" : verbatim(text));

function describeBudget({ maxUsd, maxUnits, maxTokens }: Limits): string {
  const limits = [];
  if (maxUsd !== undefined) limits.push(dollars(maxUsd));
  if (maxUnits !== undefined) limits.push(counted(maxUnits, "unit"));
  if (maxTokens !== undefined) limits.push(counted(maxTokens, "token"));
  return limits.join(", ") || "none";
}
