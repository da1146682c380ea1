import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { closeRun } from "../../activities/run/close.js";
import { InputError, messageOf } from "../../lib/basics/errors.js";
import { detailsOf, summaryOf } from "../../lib/lake/runs/overview.js";
import type { Report } from "../../lib/lake/runs/report.js";
import { type Run, RunFolder, runsOf } from "../../lib/lake/runs/runs.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { dateOf } from "../../lib/planning/windows.js";
import { taskQueueOf } from "../../worker/queues.js";
import { runInProcess } from "../../workflows/in-process.js";
import { checkModel, keepLabelling, labellingFor, withLabels } from "../answers/screen-labels.js";
import type { Context } from "../context.js";
import type { Settings } from "../options/settings.js";
import { awaitNotification, checkNotify, notifyInProcess, saveNotify } from "./notify.js";
import { contextFor, draftRun, recordRun } from "./prepare.js";
import { isServed, isWorkflowServed, warnIfUnserved } from "./presence.js";
import { handleOf, type RunHandle } from "./run-handle.js";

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

/** Whether this process executes the run, and no worker elsewhere. */
export function executesHere(context: Context, { inProcess, detach }: Settings): boolean {
  if (inProcess && detach)
    throw new InputError("--detach needs Temporal to carry on the run. Leave out --in-process or --detach.");
  return inProcess || !(detach || context.hasCluster);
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
    const folder = await recordAs(engine);
    await saveNotify(context, folder.screen, settings);
    return folder;
  };
  if (settings.inProcess) return inProcessRun(context, await record("in-process"));
  // The server starts while the key is being proved.
  if (isHere) context.server().catch(() => {});
  // No run is recorded for a cluster that cannot be reached.
  else await context.temporal();
  const folder = await record("temporal");
  if (isHere) await headStart(context, folder);

  const { client, work } = await context.temporal();
  const worker = isHere ? await work("command") : undefined;
  const { lake } = folder.screen;
  const run = await folder.read();
  await client.workflow.start("screenWorkflow", {
    workflowId: await workflowIdOf(folder),
    workflowIdConflictPolicy: "USE_EXISTING",
    taskQueue: taskQueueOf(lake, context.service),
    args: [{ screen: name, runId: folder.id }],
    staticSummary: summaryOf(run),
    staticDetails: await detailsOf(folder, run),
    memo: { screen: name, start_date: dateOf(run.window.start), end_date: dateOf(run.window.end) },
  });
  if (!isHere) await warnIfUnserved(context, "the run");
  return handleOf(context, folder, {
    async wait() {
      await Promise.race([awaitWorkflow(context, folder), ...(worker ? [worker.ended] : [])]);
      if (worker && !context.isClosed) await awaitNotification(context, folder);
    },
    cancel: () => cancelWorkflow(context, folder),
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
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  const steps = await context.steps(signal);
  const executing = await folder.markExecuting();
  // Another process cancels by leaving a mark, which a step that is waiting for a retry would not see.
  const stopIfCancelled = async (): Promise<void> => {
    if (await folder.isCancelled().catch(() => false)) stopping.abort();
  };
  const watch = setInterval(stopIfCancelled, 500);
  const execute = async (): Promise<void> => {
    let error: string | undefined;
    try {
      await runInProcess(steps, { screen: folder.screen.name, runId: folder.id }, signal);
    } catch (cause) {
      error = (await context.http()).redact(messageOf(cause));
      throw cause;
    } finally {
      clearInterval(watch);
      await executing.release();
      await notifyInProcess(context, folder, error);
    }
  };
  const running = execute();
  running.catch(() => {});
  return handleOf(context, folder, { wait: () => running, cancel: async () => stopping.abort() });
}

async function awaitWorkflow(context: Context, folder: RunFolder): Promise<void> {
  const { client } = await context.temporal();
  const { WorkflowFailedError, WorkflowNotFoundError } = await import("@temporalio/client");
  for (;;) {
    try {
      await client.workflow.getHandle(await workflowIdOf(folder)).result();
      return;
    } catch (error) {
      if ((await folder.read()).report) return;
      if (error instanceof WorkflowFailedError || error instanceof WorkflowNotFoundError) {
        const { rootCause } = await import("@temporalio/common");
        throw new Error(
          `The workflow ended without a report (${rootCause(error.cause) ?? messageOf(error)}). What was fetched is kept; the same command goes on.`,
        );
      }
      if (context.isClosed) throw error;
      // The server is restarting.
      await sleep(500);
    }
  }
}

async function cancelWorkflow(context: Context, folder: RunFolder): Promise<void> {
  const { client } = await context.temporal();
  // The mark alone stops the run; this also reaches steps that are waiting for a retry.
  await client.workflow
    .getHandle(await workflowIdOf(folder))
    .cancel()
    .catch(() => {});
}

/** Cancels a screen's open runs, and returns their reports once they have closed. */
export async function cancelRuns(context: Context, name: string): Promise<Report[]> {
  const screen = new ScreenFolder(await context.openLake(), name);
  await screen.require();
  const open = (await runsOf(screen)).filter((run) => !run.report && run.kind !== "plan");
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
    await cancelWorkflow(context, folder);
  const deadline = Date.now() + CANCEL_PATIENCE_MS;
  while (!(await folder.read()).report && (await isBeingExecuted(context, folder)) && Date.now() < deadline)
    await sleep(CANCEL_PAUSE_MS);
  const closed = (await folder.read()).report;
  if (closed) return closed;
  const report = await closeRun(folder, { reason: "cancelled" });
  await notifyInProcess(context, folder);
  return report;
}
