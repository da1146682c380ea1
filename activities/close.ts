import { type Account, spent } from "../bigdata/account.js";
import { messageOf } from "../input/errors.js";
import { publishJob, publishReport, type RunCounts } from "../lake/publish.js";
import { type GapReport, gapReportOf, type Report } from "../lake/report.js";
import type { Run, RunFolder } from "../lake/runs.js";
import { openStore } from "../lake/work.js";
import { type Entry, isLasting, openGaps, without } from "../planning/coverage.js";
import { DOLLARS_PER_UNIT } from "../planning/estimate.js";
import { reachOf } from "../planning/jobs.js";
import { dateOf, overlaps, startOfDay } from "../planning/windows.js";
import { entryFor, gapsOf } from "./findings.js";
import { requestsOf } from "./open.js";
import type { Stop } from "./steps.js";

/** Merges what a job has staged into the tables, and records it with its gaps. */
export async function publishWindow(folder: RunFolder, jobId: string, stop?: Stop): Promise<void> {
  const store = openStore(folder.screen, jobId, { runId: folder.id });
  if (!store) return;
  await publishJob(folder.screen, store, (survey) => {
    const { gaps, finished } = gapsOf(store, survey, folder.id, stop);
    return { entry: entryFor(store.job, survey, folder.id, gaps), finished };
  });
}

/** `priceTokens` gives the dollar cost of token counters, or null if their prices cannot be had. */
export async function closeRun(
  folder: RunFolder,
  reason: Stop | undefined,
  priceTokens: (account: Account) => Promise<number | null> = async () => null,
): Promise<Report> {
  const run = folder.read();
  if (run.report) return run.report;
  const stop = reason && (await publishRest(folder, run, reason));
  const tokenCost = folder.account.read().confirmed.tokens > 0 ? await priceTokens(folder.account.read()) : undefined;
  const report = await publishReport(folder.screen, run.id, (counts, ledger) => {
    const gaps = gapsIn(folder, run, ledger);
    const stopped = stop?.reason === "failed" || (stop && (gaps.length > 0 || !run.jobs));
    const status = stopped && stop.reason !== "budget" ? stop.reason : gaps.length > 0 ? "incomplete" : "complete";
    const account = folder.account.read();
    return {
      ...reportOf(run, account, counts),
      ...(tokenCost !== undefined && { cost_usd: tokenCost }),
      status,
      ended_at: new Date().toISOString(),
      gaps,
      warnings: warningsIn(run, ledger, account, stop),
      error: stop?.reason === "failed" ? (stop.message ?? "Unknown error") : null,
    };
  });
  await folder.close(report);
  return report;
}

/** Jobs that the run never reached enter the ledger too, as gaps. */
async function publishRest(folder: RunFolder, run: Run, stop: Stop): Promise<Stop> {
  try {
    for (const id of run.jobs ?? []) await publishWindow(folder, id, stop);
    return stop;
  } catch (error) {
    return { reason: "failed", message: `Publishing failed: ${messageOf(error)}. What was fetched is kept.` };
  }
}

/** The report of a run that is still open. */
export function reportOf(run: Run, account: Account, { fetched, written }: RunCounts): Report {
  const { confirmed, unconfirmed } = account;
  return {
    screen: run.screen.name,
    run_id: run.id,
    kind: run.kind,
    status: "running",
    start_date: dateOf(run.window.start),
    end_date: dateOf(run.window.end),
    chunk_percentage: run.screen.percentage,
    started_at: run.startedAt,
    ended_at: null,
    requests: account.requests,
    chunks_fetched: fetched,
    chunks_written: written,
    duplicates: fetched - written,
    usage: account.usage,
    units: confirmed.units,
    unconfirmed_units: unconfirmed.units,
    tokens: confirmed.tokens,
    cost_usd: confirmed.tokens > 0 ? null : Number((confirmed.units * DOLLARS_PER_UNIT).toFixed(2)),
    gaps: [],
    warnings: [],
    error: null,
  };
}

/** The gaps of the run's own jobs, and the lasting ones that it had no reason to pay for again. */
function gapsIn(folder: RunFolder, run: Run, ledger: readonly Entry[]): GapReport[] {
  const reach = reachOf([run.window], run.refresh);
  const requests = requestsOf(folder, run);
  const universe = folder.screen.list(run.screen.universe);
  return ledger.flatMap((entry) => {
    const own = run.jobs?.includes(entry.job);
    const request = requests.find(({ text }) => text === entry.text);
    const sameWay = request && [request.methodKey, "refresh"].includes(entry.methodKey);
    if (!own && !(sameWay && entry.percentage >= request.percentage)) return [];
    return openGaps(entry, ledger)
      .filter((gap) => overlaps(gap.window, reach))
      .filter((gap) => own || (isLasting(gap) && without(gap.companies, universe).length < gap.companies.length))
      .map((gap) => gapReportOf(entry.text, gap));
  });
}

function warningsIn(run: Run, ledger: readonly Entry[], account: Account, stop: Stop | undefined): string[] {
  const warnings = new Set(ledger.filter(({ job }) => run.jobs?.includes(job)).flatMap((entry) => entry.warnings));
  const today = startOfDay(Date.parse(run.startedAt) / 1000);
  if (run.window.end >= today) {
    warnings.add(
      `Days from ${dateOf(today)} on are not over, so they are not recorded as done. A later run completes them.`,
    );
  }
  if (stop?.reason === "budget") {
    const { units, tokens } = spent(account);
    const used = run.screen.limits.maxTokens === undefined ? `${Math.ceil(units)} units` : `${tokens} tokens`;
    warnings.add(`The budget cannot cover the next request. This command has used up to ${used} so far.`);
  }
  return [...warnings];
}
