import { messageOf } from "../../lib/basics/errors.js";
import { budgetNotes, priceNotes } from "../../lib/bigdata/subscription.js";
import { owedBy, reportOfOwed } from "../../lib/lake/owed.js";
import { entryFor } from "../../lib/lake/runs/job-findings.js";
import { gapsOf } from "../../lib/lake/runs/job-gaps.js";
import { disownMonths, readLedger } from "../../lib/lake/runs/ledger.js";
import { reportOf } from "../../lib/lake/runs/open-report.js";
import type { Report } from "../../lib/lake/runs/report.js";
import type { Run, RunFolder } from "../../lib/lake/runs/runs.js";
import { dollarsOf } from "../../lib/lake/runs/spend.js";
import { openStore } from "../../lib/lake/runs/work.js";
import { setAsideDamagedBaskets } from "../../lib/lake/tables/damaged-baskets.js";
import { publishReport, repairTables, writeJobToTables } from "../../lib/lake/tables/publish.js";
import { type Account, type Budget, billingOf, spent } from "../../lib/paying/account.js";
import { ageOf, type Entry, filledSince } from "../../lib/planning/jobs/coverage.js";
import { receiptsOf } from "../../lib/planning/jobs/receipts.js";
import { dateOf, startOfDay } from "../../lib/planning/windows.js";
import { DiskFailure } from "../../lib/storage/disk.js";
import { closeLabels } from "../model/label-report.js";
import type { Stop } from "../steps.js";
import { openRun } from "./open.js";
import { gapsIn } from "./run-gaps.js";

/** Takes months whose rows are gone out of the ledger, so that they count as not done, and says so in the report. */
export async function repair(folder: RunFolder): Promise<void> {
  await folder.note(await repairTables(folder.screen, (months) => disownMonths(folder.screen, months)));
}

/** Merges what a job has staged into the tables, and records it with its gaps. Returns the rows added. */
export function publishJob(folder: RunFolder, jobId: string, stop?: Stop): Promise<number> {
  return despiteDamagedBaskets(folder, () => publishOnce(folder, jobId, stop));
}

async function despiteDamagedBaskets<T>(folder: RunFolder, publish: () => Promise<T>): Promise<T> {
  try {
    return await publish();
  } catch (error) {
    const isAboutBaskets = messageOf(error).startsWith(folder.screen.lake.where("baskets/"));
    const notes = isAboutBaskets ? await setAsideDamagedBaskets(folder.screen) : [];
    if (notes.length === 0) throw error;
    await folder.note(notes);
    return publish();
  }
}

async function publishOnce(folder: RunFolder, jobId: string, stop: Stop | undefined): Promise<number> {
  const { screen } = folder;
  const store = await openStore(screen, jobId, { runId: folder.id });
  if (!store) return 0;
  const { job } = store;
  // New rows in a month that has just been deleted would hide the loss.
  await repair(folder);
  return writeJobToTables(screen, store, async (survey) => {
    const ledger = await readLedger(screen);
    const before = ledger.find((entry) => entry.job === job.id);
    const since = job.createdAt ?? (before ? ageOf(before) : Date.now());
    const forgotten = (before?.forgotten ?? []).map((window) => ({ companies: job.companies, window }));
    const elsewhere = [...filledSince({ ...job, job: job.id }, since, ledger), ...forgotten];
    const lack = gapsOf(store, survey, folder.id, stop, elsewhere);
    const entry = { ...entryFor(job, survey, folder.id, lack), createdAt: since };
    return { entry, receipts: receiptsOf(job, survey.done), finished: lack.finished };
  });
}

export async function closeRun(folder: RunFolder, reason: Stop | undefined): Promise<Report> {
  const closed = (await folder.read()).report;
  if (closed) return closed;
  try {
    return await despiteDamagedBaskets(folder, () => closeWithTables(folder, reason));
  } catch (error) {
    if (!(error instanceof DiskFailure)) throw error;
    return closeWithoutTables(folder, error);
  }
}

/** The run's own record takes little room. The next run publishes its rows, and lists it in the `runs` table. */
async function closeWithoutTables(folder: RunFolder, failure: DiskFailure): Promise<Report> {
  folder.screen.lake.scratch.disk.makeRoomForReport();
  const run = await folder.read();
  const account = await folder.account.read();
  try {
    // An update stores what the disk has refused of the account.
    await folder.account.update(() => {});
    const ledger = await readLedger(folder.screen);
    const owed = await owedBy(folder.screen, { night: run.night, ledger });
    const report: Report = {
      ...reportOf(run, account, { fetched: account.chunks, written: 0 }),
      duplicates: 0,
      status: "failed",
      ended_at: new Date().toISOString(),
      gaps: await gapsIn(folder, run, ledger, owed),
      owed: reportOfOwed(owed),
      warnings: [...(run.notes ?? []), "The rows that the run wrote could not be counted. What was fetched is kept."],
      error: failure.message,
    };
    await folder.close(report);
    return report;
  } catch (error) {
    if (!(error instanceof DiskFailure)) throw error;
    throw new Error(`${failure.message} The run has cost $${dollarsOf(account).toFixed(2)}, and has no report.`);
  }
}

async function closeWithTables(folder: RunFolder, reason: Stop | undefined): Promise<Report> {
  const stop = reason && (await publishRest(folder, reason));
  const run = await folder.read();
  const report = await publishReport(folder.screen, run.id, async (counts, ledger, engine) => {
    const account = await folder.account.read();
    const { labels, ...labelling } = await closeLabels(engine, folder, run, account, stop);
    const owed = await owedBy(folder.screen, { night: run.night, ledger, engine });
    const gaps = [...(await gapsIn(folder, run, ledger, owed)), ...labelling.gaps];
    const { modelCheck } = await folder.learnt.read();
    return {
      ...reportOf(run, account, counts),
      status: statusOf(run, stop, gaps.length > 0),
      ended_at: new Date().toISOString(),
      ...(labels && { labels }),
      gaps,
      owed: reportOfOwed(owed),
      warnings: [...warningsIn(run, ledger, account, stop), ...labelling.warnings],
      error: stop?.reason === "failed" ? (stop.message ?? "Unknown error") : null,
      ...(modelCheck?.refusal !== undefined && { model_refused: true as const }),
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
    for (let published = 0; ; ) {
      const { jobs = [], moreToPlan } = await folder.read();
      for (const id of jobs.slice(published)) await publishJob(folder, id, stop);
      if (!moreToPlan) break;
      published = jobs.length;
      await openRun(folder, published);
    }
    return stop;
  } catch (error) {
    if (error instanceof DiskFailure) throw error;
    return { reason: "failed", message: `Publishing failed: ${messageOf(error)}. What was fetched is kept.` };
  }
}

function warningsIn(run: Run, ledger: readonly Entry[], account: Account, stop: Stop | undefined): string[] {
  const own = ledger.filter(({ job }) => run.jobs?.includes(job));
  const warnings = new Set([...(run.notes ?? []), ...own.flatMap((entry) => entry.warnings)]);
  const today = startOfDay(Date.parse(run.startedAt) / 1000);
  if (run.window.end >= today && run.kind !== "label") {
    warnings.add(
      `Days from ${dateOf(today)} on are not over, so they are not recorded as done. A later run completes them.`,
    );
  }
  const { limits } = run.screen;
  for (const note of [...budgetNotes(limits, billingOf(account)), ...priceNotes(account)]) warnings.add(note);
  if (stop?.reason === "budget") {
    warnings.add(
      `The budget cannot cover the most that the next request may cost. This command has used up to ${describeUse(limits, account)} so far.`,
    );
  }
  return [...warnings];
}

/** In the terms of the budget. */
function describeUse({ maxUsd, maxUnits }: Budget, account: Account): string {
  const { units, tokens, usd } = spent(account);
  if (maxUsd !== undefined) return `$${usd.toFixed(2)}`;
  return maxUnits === undefined ? `${tokens} tokens` : `${Math.ceil(units)} units`;
}
