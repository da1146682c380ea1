import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { closeRun, reportOf } from "../activities/close.js";
import { type Progress, progressReader } from "../activities/progress.js";
import { InputError, messageOf } from "../lib/input/errors.js";
import type { Report } from "../lib/lake/report.js";
import { type Run, RunFolder, runsOf } from "../lib/lake/runs.js";
import { ScreenFolder } from "../lib/lake/screens.js";
import { dateOf } from "../lib/planning/windows.js";
import { isHeld, lock } from "../lib/storage/lock.js";
import { isPresent, taskQueueOf } from "../worker/queues.js";
import { runInProcess } from "../workflows/in-process.js";
import type { Context } from "./context.js";
import { contextFor, draftRun, recordRun } from "./prepare.js";
import type { Settings } from "./settings.js";

/** Longer than a request in flight may take. */
const CANCEL_PATIENCE_MS = 150_000;

const HEAD_START_MS = 500;

export interface RunHandle {
  readonly runId: string;
  /** The report as it stands: `running` until the run has ended. */
  report(): Report;
  progress(): Progress;
  /** Yields the progress every `intervalMs` until the run has ended. */
  watch(intervalMs?: number): AsyncGenerator<Progress>;
  /** Waits for the end. A run with gaps resolves too; read `status`. */
  result(): Promise<Report>;
  /** Lets requests in flight finish, and publishes what was fetched. */
  cancel(): Promise<void>;
}

export function workflowIdOf(folder: RunFolder, { workflowId, window }: Run = folder.read()): string {
  const { lake, name } = folder.screen;
  // A run that was copied with its lake names the original's workflow.
  if (workflowId?.includes(lake.id)) return workflowId;
  return `${name}/${dateOf(window.start)}..${dateOf(window.end)}/${lake.id}-${folder.id}`;
}

export function currentReport(folder: RunFolder, run: Run = folder.read()): Report {
  if (run.report) return run.report;
  const account = folder.account.read();
  // Rows are counted when the run closes.
  return { ...reportOf(run, account, { fetched: account.chunks, written: 0 }), duplicates: 0 };
}

export async function startRun(given: Context, kind: "run" | "backfill", settings: Settings): Promise<RunHandle> {
  const context = contextFor(given, settings);
  const { inProcess, detach } = settings;
  if (inProcess && detach)
    throw new InputError("--detach needs Temporal to carry on the run. Leave out --in-process or --detach.");
  const draft = await draftRun(context, kind, settings);
  const executesHere = inProcess || !(detach || context.hasCluster);
  if (executesHere) context.http();
  if (inProcess) return inProcessRun(context, await recordRun(context, draft, "in-process"));
  // The server starts while the key is being proved.
  if (executesHere) context.server().catch(() => {});
  // No run is recorded for a cluster that cannot be reached.
  else await context.temporal();
  const folder = await recordRun(context, draft, "temporal");
  if (executesHere) await headStart(context, folder);

  const { client, work } = await context.temporal();
  const worker = executesHere ? await work("command") : undefined;
  const { lake } = folder.screen;
  await client.workflow.start("screenWorkflow", {
    workflowId: workflowIdOf(folder),
    workflowIdConflictPolicy: "USE_EXISTING",
    taskQueue: taskQueueOf(lake, context.service),
    args: [{ screen: folder.screen.name, runId: folder.id }],
  });
  if (!executesHere) warnIfUnserved(context, "the run");
  return handleOf(folder, {
    wait: () => Promise.race([awaitWorkflow(context, folder), ...(worker ? [worker.ended] : [])]),
    cancel: () => cancelWorkflow(context, folder),
  });
}

/**
 * Sends a run's first measurements while the SDK is still loading, which saves two seconds. These are the workflow's own
 * steps, so it finds them done or in flight, and retries any that fail.
 */
async function headStart(context: Context, folder: RunFolder): Promise<void> {
  const measuring = context.inBackground(async (closing) => {
    const steps = context.steps(closing);
    const job = { screen: folder.screen.name, runId: folder.id, job: 0 };
    const { places } = await steps.openRun(job);
    const first = (await steps.planRound(job)).next.filter(({ step }) => step === "measureVolume").slice(0, places);
    await Promise.allSettled(first.map((task) => steps.measureVolume(job, task)));
  });
  // Loading blocks this thread, so the slowest requests go out before it.
  await Promise.race([measuring.catch(() => {}), sleep(HEAD_START_MS)]);
}

/** Whether some process is there to execute an open run. */
export function isServed(folder: RunFolder): boolean {
  const { engine, screen } = folder.read();
  const queues = engine === "temporal" ? (["worker", "command"] as const) : [];
  return (
    isHeld(folder.path("executing.lock")) || queues.some((kind) => isPresent(folder.screen.lake, screen.service, kind))
  );
}

export function warnIfUnserved(context: Context, what: string, service = context.service): void {
  if (isPresent(context.openLake(), service, "worker")) return;
  context.log(
    `No worker is running to serve ${what}. It waits until you start one: smart-batching worker --data ${context.data}`,
  );
}

export function inProcessRun(context: Context, folder: RunFolder): RunHandle {
  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  const steps = context.steps(signal);
  // Another process cancels by leaving a mark, which a step that is waiting for a retry would not see.
  const watch = setInterval(() => folder.isCancelled() && stopping.abort(), 500);
  const running = lock(folder.path("executing.lock"), { shared: true })
    .then((held) => runInProcess(steps, { screen: folder.screen.name, runId: folder.id }, signal).finally(held.release))
    .finally(() => clearInterval(watch));
  running.catch(() => {});
  return handleOf(folder, { wait: () => running, cancel: async () => stopping.abort() });
}

function handleOf(folder: RunFolder, engine: { wait(): Promise<void>; cancel(): Promise<void> }): RunHandle {
  let ending: Promise<Report> | undefined;
  const progress = progressReader(folder);
  const result = (): Promise<Report> => {
    ending ??= engine.wait().then(() => currentReport(folder));
    return ending;
  };
  return {
    runId: folder.id,
    report: () => currentReport(folder),
    progress,
    result,
    async *watch(intervalMs = 1000) {
      do yield progress();
      while (!(await Promise.race([result(), sleep(intervalMs, false, { ref: false })])));
      yield progress();
    },
    async cancel() {
      folder.requestCancel();
      await engine.cancel();
    },
  };
}

async function awaitWorkflow(context: Context, folder: RunFolder): Promise<void> {
  const { client } = await context.temporal();
  const { WorkflowFailedError, WorkflowNotFoundError } = await import("@temporalio/client");
  for (;;) {
    try {
      await client.workflow.getHandle(workflowIdOf(folder)).result();
      return;
    } catch (error) {
      if (folder.read().report) return;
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
    .getHandle(workflowIdOf(folder))
    .cancel()
    .catch(() => {});
}

/** Cancels a screen's open runs, and returns their reports once they have closed. */
export async function cancelRuns(context: Context, name: string): Promise<Report[]> {
  const screen = new ScreenFolder(context.openLake(), name);
  screen.require();
  const open = runsOf(screen).filter((run) => !run.report && run.kind !== "plan");
  const folders = open.map((run) => new RunFolder(screen, run.id));
  if (folders.length > 0) screen.lake.upgrade();
  for (const folder of folders) folder.requestCancel();
  const deadline = Date.now() + CANCEL_PATIENCE_MS;
  return Promise.all(
    folders.map(async (folder) => {
      if (folder.read().engine === "temporal" && (isServed(folder) || context.hasCluster))
        await cancelWorkflow(context, folder);
      // Whoever executes the run closes it, once its requests are back. One that nobody executes is closed here.
      while (!folder.read().report && isServed(folder) && Date.now() < deadline) await sleep(100);
      return closeRun(folder, { reason: "cancelled" });
    }),
  );
}
