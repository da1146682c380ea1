import { countLabels } from "../../lib/lake/answers/label-tables.js";
import { readLabelling } from "../../lib/lake/answers/saved-labels.js";
import { owedBy, reportOfOwed } from "../../lib/lake/owed.js";
import { dropCommand, readBegunDrop } from "../../lib/lake/runs/dropped.js";
import { readLedger } from "../../lib/lake/runs/ledger.js";
import { type Progress, progressReader } from "../../lib/lake/runs/progress.js";
import type { OwedReport } from "../../lib/lake/runs/report.js";
import { type GapReport, gapReportOf, type Report } from "../../lib/lake/runs/report.js";
import { type Run, RunFolder, runsOf } from "../../lib/lake/runs/runs.js";
import { dollarsOf, type Spend, spendOf } from "../../lib/lake/runs/spend.js";
import { readSchedule, ScreenFolder, screenFolders } from "../../lib/lake/screens.js";
import { withEngine } from "../../lib/lake/tables/publish.js";
import { missing, settled } from "../../lib/planning/jobs/coverage.js";
import { dateOf, span, subtract } from "../../lib/planning/windows.js";
import type { Context } from "../context.js";
import { isServed } from "../presence.js";
import { currentReport } from "./run-handle.js";
import { describeSchedule, type Schedule } from "./schedules.js";

export interface CoveredRange {
  query_text: string | null;
  start_date: string;
  end_date: string;
  chunk_percentage: number;
}

/** The screen as a whole, over all its runs. */
export interface ScreenStatus {
  companies: number;
  /** Days that are done for the whole universe. */
  covered: CoveredRange[];
  /** Days that `drop` has removed. They are not missing. */
  dropped: { start_date: string; end_date: string }[];
  /** Set while a drop is half done, and so some of its text is left: the command that completes it. */
  unfinished_drop?: string;
  open_gaps: GapReport[];
  /** All that the screen still lacks. A night takes it up. */
  owed: OwedReport;
  /** Where it has labels and a model: its pairs of a chunk and a company, with a label and without one. */
  labels?: { model: string; labelled: number; missing: number };
  spend: Spend;
  schedule: Schedule | null;
}

export interface RunStatus extends Report {
  /** On an open run: how far it is, and whether any process is there to execute it. */
  progress?: Progress & { served: boolean };
  /** On the newest run of each screen. */
  screen_status?: ScreenStatus;
}

/** Newest first. */
export async function statusOf(context: Context, name?: string): Promise<RunStatus[]> {
  const lake = await (name ? context.openLake() : context.findLake());
  const screens = !lake ? [] : name ? [new ScreenFolder(lake, name)] : await screenFolders(lake);
  const lists = screens.map(async (screen): Promise<RunStatus[]> => {
    await screen.require();
    const reports = await reportsOf(context, screen);
    const schedule =
      (await readSchedule(screen)) &&
      (await describeSchedule(context, screen).catch((error: Error) => context.log(error.message)));
    const screen_status = {
      ...(await screenStatus(screen)),
      ...(await labelStatus(screen)),
      schedule: schedule ?? null,
    };
    return reports.map((report, index) => (index === 0 ? { ...report, screen_status } : report));
  });
  return (await Promise.all(lists)).flat().sort((a, b) => b.started_at.localeCompare(a.started_at));
}

export async function labelStatus(screen: ScreenFolder): Promise<Pick<ScreenStatus, "labels">> {
  const model = (await readLabelling(screen))?.model?.name;
  if (!model) return {};
  const { labelled, missing } = await withEngine(screen, (engine) => countLabels(engine, screen));
  return { labels: { model, labelled, missing } };
}

export async function reportsOf(context: Context, screen: ScreenFolder): Promise<RunStatus[]> {
  const runs = (await runsOf(screen)).filter(({ kind }) => kind !== "plan");
  return Promise.all(runs.map((run) => statusOfRun(context, new RunFolder(screen, run.id), run)));
}

export async function statusOfRun(context: Context, folder: RunFolder, run: Run): Promise<RunStatus> {
  if (run.report) return { ...run.report, cost_usd: run.report.cost_usd ?? dollarsOf(await folder.account.read()) };
  const progress = { ...(await progressReader(folder)()), served: await isServed(context, folder) };
  return { ...(await currentReport(folder, run)), progress };
}

export async function screenStatus(screen: ScreenFolder): Promise<Omit<ScreenStatus, "schedule">> {
  const ledger = await readLedger(screen);
  const owed = await owedBy(screen, { ledger });
  const begun = await readBegunDrop(screen);
  const { companies } = owed.asked;
  const windows = ledger.flatMap(({ cells }) => cells.map(({ window }) => window));
  const shares = [...new Set(ledger.map(({ share }) => share))].sort((a, b) => b - a);
  const covered = [...new Set(ledger.map(({ text }) => text))].flatMap((text) => {
    const fuller: { start: number; end: number }[] = [];
    return shares.flatMap((share) => {
      if (windows.length === 0) return [];
      const holes = missing({ companies, window: span(windows) }, settled(ledger, text, share)).map(
        ({ window }) => window,
      );
      const done = subtract(span(windows), [...holes, ...fuller]);
      fuller.push(...done);
      return done.map(({ start, end }) => ({
        query_text: text,
        start_date: dateOf(start),
        end_date: dateOf(end),
        chunk_percentage: share,
      }));
    });
  });
  return {
    companies: companies.length,
    covered,
    dropped: owed.dropped.map(({ start, end }) => ({ start_date: dateOf(start), end_date: dateOf(end) })),
    ...(begun && { unfinished_drop: dropCommand(screen, begun) }),
    open_gaps: owed.gaps.map((gap) => gapReportOf(gap.text, gap)),
    owed: reportOfOwed(owed),
    spend: await spendOf(screen),
  };
}
