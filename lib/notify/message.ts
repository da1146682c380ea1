// The JSON that a webhook receives. Slack shows `text`, Teams shows the card, and a program reads `report`.

import { counted, dollars, shortened } from "../basics/wording.js";
import { describeOwed } from "../lake/owed.js";
import { NOT_DROPPED } from "../lake/runs/dropped.js";
import type { Report } from "../lake/runs/report.js";

// With these the body stays below the 28 KB that Teams takes.
const GAPS_SENT = 3;
const COMPANIES_SENT = 10;
const WARNINGS_SENT = 3;
const COUNTERS_SENT = 10;
const LONGEST_TEXT = 300;
const LONGEST_ID = 40;

/** A run's report, or why there is none. A night that could not be opened has no run. */
export type News =
  | { screen: string; report: Report }
  | { screen: string; error: string; runId?: string | undefined; nominalTime?: string | undefined };

const KINDS: Record<string, string> = { nightly: "The night", backfill: "The backfill" };
const ENDINGS: Record<Report["status"], string> = {
  running: "is running",
  complete: "is complete",
  incomplete: "ended with gaps",
  failed: "failed",
  cancelled: "was cancelled",
};

/** `host` is the webhook's. */
export function messageFor(news: News, host: string): object {
  const lines = linesOf(news);
  // Slack has attachments of its own, in another shape.
  const isSlack = /(^|\.)slack(-gov)?\.com$/.test(host);
  return {
    text: lines.join("\n").replaceAll("&", "&amp;"),
    mrkdwn: false,
    unfurl_links: false,
    unfurl_media: false,
    ...(!isSlack && { type: "message", attachments: [cardOf(lines)] }),
    screen: news.screen,
    status: "report" in news ? news.report.status : "failed",
    report: "report" in news ? boundedReport(news.report) : null,
  };
}

function linesOf(news: News): string[] {
  const screen = asText(news.screen);
  if (!("report" in news)) {
    const subject = news.runId ? `Run ${news.runId}` : `The night at ${news.nominalTime}`;
    return [`${subject} of "${screen}" failed, and has no report.`, `Error: ${asText(news.error)}`];
  }
  const { kind, status, start_date, end_date, chunks_written, cost_usd, error, gaps, labels, owed } = news.report;
  const lines = [
    `${KINDS[kind] ?? "The run"} of "${screen}" ${ENDINGS[status]}: ${start_date} to ${end_date}.`,
    `${counted(chunks_written, "new chunk")}, ${labels ? `${counted(labels.written, "new label")}, ` : ""}${dollars(cost_usd ?? 0)}, ${counted(gaps.length, "gap")}.`,
  ];
  const lacking = owed && describeOwed(owed);
  if (lacking) lines.push(`The screen still lacks ${lacking}.`);
  lines.push(...news.report.warnings.filter((warning) => warning.startsWith(NOT_DROPPED)).map(asText));
  if (error) lines.push(`Error: ${asText(error)}`);
  for (const { reason, companies, start, end, message } of gaps.slice(0, GAPS_SENT)) {
    const who = counted(companies.length, "company", "companies");
    lines.push(`Gap (${reason}): ${who}, ${start.slice(0, 10)} to ${end.slice(0, 10)}. ${asText(message)}`);
  }
  if (status !== "complete") lines.push("For the details: smart-batching status");
  return lines;
}

/**
 * Keeps a user's or the service's words from becoming a mention or a link. No escape works in both Slack and Teams, so
 * brackets are replaced, and a space without width breaks up addresses and names.
 */
function asText(words: string): string {
  return shortened(words, LONGEST_TEXT)
    .replaceAll("<", "‹")
    .replaceAll(">", "›")
    .replaceAll("[", "(")
    .replaceAll("]", ")")
    .replace(/[@#]|:(?=\S)|\.(?=\p{L})/gu, "$&\u200b");
}

/** A `TextRun` is shown as it is, whereas a `TextBlock` is Markdown. */
function cardOf(lines: readonly string[]): object {
  const body = lines.map((text, index) => ({
    type: "RichTextBlock",
    inlines: [{ type: "TextRun", text, ...(index === 0 && { weight: "Bolder" }) }],
  }));
  return {
    contentType: "application/vnd.microsoft.card.adaptive",
    contentUrl: null,
    content: {
      $schema: "http://adaptivecards.io/schemas/adaptive-card.json",
      type: "AdaptiveCard",
      version: "1.2",
      body,
    },
  };
}

/** The report with its lists and texts cut short. The added counts say how long the lists were. */
function boundedReport(report: Report): object {
  const gaps = report.gaps.slice(0, GAPS_SENT).map((gap) => ({
    ...gap,
    query_text: gap.query_text && shortened(gap.query_text, LONGEST_TEXT),
    companies: gap.companies.slice(0, COMPANIES_SENT).map((id) => shortened(id, LONGEST_ID)),
    company_count: gap.companies.length,
    message: shortened(gap.message, LONGEST_TEXT),
  }));
  const counters = Object.entries(report.usage).filter(([name]) => name.length <= LONGEST_ID);
  return {
    ...report,
    usage: Object.fromEntries(counters.slice(0, COUNTERS_SENT)),
    gaps,
    gap_count: report.gaps.length,
    warnings: report.warnings.slice(0, WARNINGS_SENT).map((warning) => shortened(warning, LONGEST_TEXT)),
    warning_count: report.warnings.length,
    error: report.error && shortened(report.error, LONGEST_TEXT),
  };
}
