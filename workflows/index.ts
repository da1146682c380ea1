// The Temporal workflows: thin hosts for the orchestration beside them.
import {
  ActivityCancellationType,
  type ActivityOptions,
  ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  ChildWorkflowCancellationType,
  continueAsNew,
  executeChild,
  isCancellation,
  proxyActivities,
  rootCause,
  workflowInfo,
} from "@temporalio/workflow";
import type { FetchSteps, Night, Steps, Stop } from "../activities/steps.js";
import { fetchWindow, type WindowInput } from "./fetch-window.js";
import { type ChoreInput, runChore } from "./run-chore.js";
import { type RunHost, type RunInput, runScreen } from "./run-screen.js";

/** Well below the 10,240 events at which the server warns. */
const LONGEST_HISTORY = 4000;

const options: ActivityOptions = {
  // A step can wait long for its turn or for a lock, so a dead worker is noticed by its heartbeat alone.
  startToCloseTimeout: "6 hours",
  heartbeatTimeout: "8 seconds",
  cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  // This serves for crashes. Steps set their own delays, and decide themselves when to give up.
  retry: { initialInterval: "500 ms", maximumInterval: "5 seconds" },
};

const fetchSteps = proxyActivities<FetchSteps>(options);
// A step that kills its worker every time, for want of memory say, must end the run rather than loop.
const lakeSteps = proxyActivities<Steps>({ ...options, retry: { ...options.retry, maximumAttempts: 30 } });

function stopFor(error: unknown): Stop {
  return isCancellation(error) ? { reason: "cancelled" } : { reason: "failed", message: rootCause(error) };
}

const runHost: RunHost = {
  // What was paid for is published even if the run is cancelled.
  steps: {
    openRun: (run, from) => CancellationScope.nonCancellable(() => lakeSteps.openRun(run, from)),
    publishWindow: (job, stop) => CancellationScope.nonCancellable(() => lakeSteps.publishWindow(job, stop)),
    closeRun: (run, stop) => CancellationScope.nonCancellable(() => lakeSteps.closeRun(run, stop)),
  },
  fetchWindow: (input) =>
    executeChild(windowWorkflow, {
      workflowId: `${workflowInfo().workflowId}/${input.runId}/${input.job}`,
      args: [input],
      cancellationType: ChildWorkflowCancellationType.WAIT_CANCELLATION_COMPLETED,
    }),
  stopFor,
};

/** One run of a screen: a single range, a backfill or a night. */
export async function screenWorkflow(input: RunInput): Promise<{ runId: string; status: string }> {
  const outcome = await runScreen(runHost, input);
  if ("resumeFrom" in outcome) return continueAsNew<typeof screenWorkflow>({ ...input, from: outcome.resumeFrom });
  if (outcome.status === "failed") throw ApplicationFailure.nonRetryable(outcome.error, "RunFailed");
  if (CancellationScope.current().consideredCancelled) throw new CancelledFailure("The run was cancelled");
  return { runId: input.runId, status: outcome.status };
}

export async function windowWorkflow(input: WindowInput): Promise<Stop | undefined> {
  const shouldPause = (): boolean =>
    workflowInfo().continueAsNewSuggested || workflowInfo().historyLength > LONGEST_HISTORY;
  const { stop, paused } = await fetchWindow({ steps: fetchSteps, shouldPause, stopFor }, input);
  return paused ? continueAsNew<typeof windowWorkflow>(input) : stop;
}

/** A schedule's fire. It settles its range once, from its nominal time, and then is an ordinary run. */
export async function nightlyWorkflow(night: Night | RunInput): Promise<{ runId: string; status: string }> {
  if ("runId" in night) return screenWorkflow(night);
  const { workflowId, startTime, typedSearchAttributes } = workflowInfo();
  const scheduled = typedSearchAttributes.get({ name: "TemporalScheduledStartTime", type: "DATETIME" });
  const fire = { nominalTime: (scheduled ?? startTime).toISOString(), workflowId };
  return screenWorkflow(await CancellationScope.nonCancellable(() => lakeSteps.openNight(night, fire)));
}

/** Ingests or uploads files. */
export async function choreWorkflow(input: ChoreInput): Promise<void> {
  const from = await runChore(proxyActivities<Steps>(options).runChoreBatch, input);
  if (from !== undefined) await continueAsNew<typeof choreWorkflow>({ ...input, from });
}
