import { setTimeout as sleep } from "node:timers/promises";
import type { Steps } from "../../activities/steps.js";
import { messageOf } from "../../lib/basics/errors.js";
import { detailsOf, summaryOf } from "../../lib/lake/runs/overview.js";
import type { Report } from "../../lib/lake/runs/report.js";
import { type Run, RunFolder, runsOf } from "../../lib/lake/runs/runs.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { dateOf } from "../../lib/planning/windows.js";
import { DiskFailure } from "../../lib/storage/disk.js";
import { checkServerCanRun } from "../../worker/server.js";
import { runInProcess } from "../../workflows/in-process.js";
import { checkModel, keepLabelling, labellingFor, withLabels } from "../answers/screen-labels.js";
import type { Context } from "../context.js";
import { cancelWorkflow, executeInProcess, executeOnTemporal, executesHere, keylessSteps } from "../durable.js";
import type { Settings } from "../options/settings.js";
import { isServed, isWorkflowServed } from "../presence.js";
import { awaitNotification, checkNotify, notifyInProcess, notifyOfNoRun, saveNotify } from "./notify.js";
import { contextFor, draftRun, recordRun } from "./prepare.js";
import { currentReport, handleOf, type RunHandle } from "./run-handle.js";

/** Longer than a request in flight may take. */
const CANCEL_PATIENCE_MS = 150_000;
const CANCEL_PAUSE_MS = 250;

const HEAD_START_MS = 500;

export async function workflowIdOf(folder: RunFolder): Promise<string> {
  const { workflowId, window } = await folder.read();
  const { lake, name } = folder.screen;
  // A run that was copied with its lake names the original's workflow.
  if (workflowId?.includes(lake.id)) return workflowId;
  return `${name}/${dateOf(window.start)}..${dateOf(window.end)}/${lake.id}-${folder.id}`;
}

/** `onRecorded` is called before anything is booked to the run. */
export async function startRun(
  given: Context,
  kind: "run" | "backfill",
  options: Settings,
  onRecorded?: (folder: RunFolder) => Promise<void>,
): Promise<RunHandle> {
  const settings = await withLabels(options);
  const context = await contextFor(given, settings);
  const isHere = executesHere(context, settings);
  const draft = await draftRun(context, kind, settings);
  const { name, limits } = draft.screen;
  const labelling = await labellingFor(context, name, settings);
  if (labelling && !labelling.isPaused)
    await checkModel(context, labelling, { maxUsd: limits.maxUsd, asksHere: isHere, searchesFirst: true });
  return launch(context, name, settings, async (engine) => {
    const folder = await recordRun(context, draft, engine, onRecorded);
    if (labelling) await keepLabelling(context, folder.screen, labelling);
    return folder;
  });
}

/** Starts the run that `recordAs` records, once it is known that something can execute it. */
export async function launch(
  context: Context,
  name: string,
  settings: Settings,
  recordAs: (engine: Run["engine"]) => Promise<RunFolder>,
): Promise<RunHandle> {
  const isHere = executesHere(context, settings);
  if (isHere) await context.http();
  await checkNotify(context, name, settings, isHere);
  const record = async (engine: Run["engine"]): Promise<RunFolder> => {
    const folder = await recordAs(engine).catch(async (error: unknown) => {
      if (error instanceof DiskFailure) await notifyOfNoRun(context, name, error.message);
      throw error;
    });
    await saveNotify(context, folder.screen, settings);
    return folder;
  };
  // The embedded server would take the last of a full disk. Without it, the run can still report why it buys nothing.
  const isDiskFull = async (): Promise<boolean> => (await context.createLake()).scratch.disk.lackOfRoom() !== undefined;
  if (isHere && !settings.inProcess) checkServerCanRun(context.env);
  if (settings.inProcess || (isHere && (await isDiskFull()))) return inProcessRun(context, await record("in-process"));
  // The server starts while the key is being proved.
  if (isHere) context.server().catch(() => {});
  // No run is recorded for a cluster that cannot be reached.
  else await context.temporal();
  const folder = await record("temporal");
  if (isHere) await headStart(context, folder);

  const run = await folder.read();
  const workflow = {
    type: "screenWorkflow",
    workflowId: await workflowIdOf(folder),
    args: [{ screen: name, runId: folder.id }],
    staticSummary: summaryOf(run),
    staticDetails: await detailsOf(folder, run),
    memo: { screen: name, start_date: dateOf(run.window.start), end_date: dateOf(run.window.end) },
  };
  const work = {
    workflow,
    name: "the run",
    hasEnded: async () => (await folder.read()).report !== undefined,
    describeFailure: (cause: string) =>
      `The workflow ended without a report (${cause}). What was fetched is kept; the same command goes on.`,
  };
  const { wait, cancel } = await executeOnTemporal(context, work, isHere);
  return handleOf(context, folder, {
    async wait() {
      await wait();
      if (isHere && !context.isClosed) await awaitNotification(context, folder);
    },
    cancel,
  });
}

/**
 * Sends a run's first measurements while the SDK is still loading, which saves two seconds. These are the workflow's own
 * steps, so it finds them done or in flight, and retries any that fail.
 */
async function headStart(context: Context, folder: RunFolder): Promise<void> {
  const measuring = context.inBackground(async (closing) => {
    const steps = await context.steps(closing);
    const job = { screen: folder.screen.name, runId: folder.id, job: 0 };
    const { places, stop } = await steps.openRun(job);
    if (stop) return;
    const first = (await steps.planRound(job)).next.filter(({ step }) => step === "measureVolume").slice(0, places);
    await Promise.allSettled(first.map((task) => steps.measureVolume(job, task)));
  });
  // Loading blocks this thread, so the slowest requests go out before it.
  await Promise.race([measuring.catch(() => {}), sleep(HEAD_START_MS)]);
}

export async function inProcessRun(context: Context, folder: RunFolder): Promise<RunHandle> {
  const executing = await folder.markExecuting();
  const drive = async (steps: Steps, signal: AbortSignal): Promise<void> => {
    let error: string | undefined;
    try {
      await runInProcess(steps, { screen: folder.screen.name, runId: folder.id }, signal);
    } catch (cause) {
      error = (await context.http()).redact(messageOf(cause));
      throw cause;
    } finally {
      await executing.release();
      await notifyInProcess(context, folder, error);
    }
  };
  const execution = executeInProcess(context, drive, () => folder.isCancelled());
  return handleOf(context, folder, execution);
}

/** Cancels a screen's open runs, and returns their reports once they have closed. */
export async function cancelRuns(
  context: Context,
  name: string,
  only = (_run: Run): boolean => true,
): Promise<Report[]> {
  const screen = new ScreenFolder(await context.openLake(), name);
  await screen.require();
  const open = (await runsOf(screen)).filter((run) => !run.report && run.kind !== "plan" && only(run));
  const folders = open.map((run) => new RunFolder(screen, run.id));
  if (folders.length > 0) await screen.lake.upgrade();
  for (const folder of folders) await folder.requestCancel();
  return Promise.all(folders.map((folder) => closeCancelled(context, folder)));
}

/** Unlike `isServed`, it is right just after a crash too, and may take seconds then. */
export async function isBeingExecuted(context: Context, folder: RunFolder): Promise<boolean> {
  if (await folder.isExecutingInProcess()) return true;
  const { engine, screen } = await folder.read();
  return engine === "temporal" && isWorkflowServed(context, await workflowIdOf(folder), screen.service);
}

/** Whoever executes the run closes it, once its requests are back. One that nobody executes is closed here. */
async function closeCancelled(context: Context, folder: RunFolder): Promise<Report> {
  const { engine } = await folder.read();
  if (engine === "temporal" && (context.hasCluster || (await isServed(context, folder))))
    await cancelWorkflow(context, await workflowIdOf(folder));
  const deadline = Date.now() + CANCEL_PATIENCE_MS;
  while (!(await folder.read()).report && (await isBeingExecuted(context, folder)) && Date.now() < deadline)
    await sleep(CANCEL_PAUSE_MS);
  const closed = (await folder.read()).report;
  if (closed) return closed;
  await (await keylessSteps(context)).closeRun(
    { screen: folder.screen.name, runId: folder.id },
    { reason: "cancelled" },
  );
  await notifyInProcess(context, folder);
  return currentReport(folder, await folder.read());
}
