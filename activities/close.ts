import { type Account, spent } from "../bigdata/account.js";
import { messageOf } from "../input/errors.js";
import { disownMonths, readLedger } from "../lake/ledger.js";
import { publishJob, publishReport, type RunCounts, repairTables } from "../lake/publish.js";
import type { Report } from "../lake/report.js";
import type { Run, RunFolder } from "../lake/runs.js";
import { openStore } from "../lake/work.js";
import { ageOf, type Entry, filledSince } from "../planning/coverage.js";
import { DOLLARS_PER_UNIT } from "../planning/estimate.js";
import { receiptsOf } from "../planning/receipts.js";
import { dateOf, startOfDay } from "../planning/windows.js";
import { entryFor } from "./findings.js";
import { gapsOf } from "./gaps.js";
import { openRun } from "./open.js";
import { gapsIn } from "./run-gaps.js";
import type { Stop } from "./steps.js";

/** Takes months whose rows are gone out of the ledger, so that they count as not done, and says so in the report. */
export async function repair(folder: RunFolder): Promise<void> {
  await folder.note(await repairTables(folder.screen, (months) => disownMonths(folder.screen, months)));
}

/** Merges what a job has staged into the tables, and records it with its gaps. */
export async function publishWindow(folder: RunFolder, jobId: string, stop?: Stop): Promise<void> {
  const { screen } = folder;
  const store = openStore(screen, jobId, { runId: folder.id });
  if (!store) return;
  const { job } = store;
  // New rows in a month that has just been deleted would hide the loss.
  await repair(folder);
  await publishJob(screen, store, (survey) => {
    const ledger = readLedger(screen);
    const before = ledger.find((entry) => entry.job === job.id);
    const since = job.createdAt ?? (before ? ageOf(before) : Date.now());
    const forgotten = (before?.forgotten ?? []).map((window) => ({ companies: job.companies, window }));
    const elsewhere = [...filledSince({ ...job, job: job.id }, since, ledger), ...forgotten];
    const lack = gapsOf(store, survey, folder.id, stop, elsewhere);
    const entry = { ...entryFor(job, survey, folder.id, lack), createdAt: since };
    return { entry, receipts: receiptsOf(job, survey.done), finished: lack.finished };
  });
}

/** `priceTokens` gives the dollar cost of token counters, or null if their prices cannot be had. */
export async function closeRun(
  folder: RunFolder,
  reason: Stop | undefined,
  priceTokens: (account: Account) => Promise<number | null> = async () => null,
): Promise<Report> {
  const closed = folder.read().report;
  if (closed) return closed;
  const stop = reason && (await publishRest(folder, reason));
  const run = folder.read();
  const tokenCost = folder.account.read().confirmed.tokens > 0 ? await priceTokens(folder.account.read()) : undefined;
  const report = await publishReport(folder.screen, run.id, (counts, ledger) => {
    const gaps = gapsIn(folder, run, ledger);
    const account = folder.account.read();
    return {
      ...reportOf(run, account, counts),
      ...(tokenCost !== undefined && { cost_usd: tokenCost }),
      status: statusOf(run, stop, gaps.length > 0),
      ended_at: new Date().toISOString(),
      gaps,
      warnings: warningsIn(run, ledger, account, stop),
      error: stop?.reason === "failed" ? (stop.message ?? "Unknown error") : null,
    };
  });
  await folder.close(report);
  return report;
}

function statusOf(run: Run, stop: Stop | undefined, hasGaps: boolean): Report["status"] {
  if (stop?.reason === "failed") return "failed";
  // A cancellation that came after the last search has changed nothing.
  if (stop?.reason === "cancelled" && (hasGaps || !run.jobs)) return "cancelled";
  return hasGaps ? "incomplete" : "complete";
}

/** Jobs that the run never reached enter the ledger too, as gaps. */
async function publishRest(folder: RunFolder, stop: Stop): Promise<Stop> {
  try {
    const { jobs = [], moreToPlan } = folder.read();
    for (const id of jobs) await publishWindow(folder, id, stop);
    if (moreToPlan) await openRun(folder, jobs.length);
    for (const id of folder.read().jobs?.slice(jobs.length) ?? []) await publishWindow(folder, id, stop);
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

function warningsIn(run: Run, ledger: readonly Entry[], account: Account, stop: Stop | undefined): string[] {
  const own = ledger.filter(({ job }) => run.jobs?.includes(job));
  const warnings = new Set([...(run.notes ?? []), ...own.flatMap((entry) => entry.warnings)]);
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
