// The steps as activities, each with a summary for Temporal's UI.
import { ActivityCancellationType, type ActivityOptions, proxyActivities, workflowInfo } from "@temporalio/workflow";
import type { FetchSteps, JobRef, Steps, TaskRef, TaskStep } from "../activities/steps.js";

export const STEP_OPTIONS: ActivityOptions = {
  // A step can wait long for its turn or for a lock, so a dead worker is noticed by its heartbeat alone.
  startToCloseTimeout: "6 hours",
  heartbeatTimeout: "8 seconds",
  cancellationType: ActivityCancellationType.WAIT_CANCELLATION_COMPLETED,
  // This serves for crashes. Steps set their own delays, and decide themselves when to give up.
  retry: { initialInterval: "500 ms", maximumInterval: "5 seconds" },
};

/** Temporal Cloud bills each heartbeat, so there they are rare. Its namespaces are called NAME.ACCOUNT. */
const heartbeats = (): ActivityOptions =>
  /^[a-z0-9-]+\.[a-z0-9]{5,}$/.test(workflowInfo().namespace) ? { heartbeatTimeout: "80 seconds" } : {};

export const patientSteps = (summary: string | undefined, changes: ActivityOptions = {}): Steps =>
  proxyActivities<Steps>({ ...STEP_OPTIONS, ...heartbeats(), ...changes, ...(summary && { summary }) });

/** A step that kills its worker every time, for want of memory say, must end the run rather than loop. */
export const LIMITED_TRIES: ActivityOptions = { retry: { ...STEP_OPTIONS.retry, maximumAttempts: 30 } };

export const DELIVERY: ActivityOptions = {
  startToCloseTimeout: "2 minutes",
  // Long enough for a weekend without a worker or a webhook.
  scheduleToCloseTimeout: "3 days",
  retry: { initialInterval: "1 second", maximumInterval: "15 minutes" },
};

export const lakeSteps = (summary: string): Steps => patientSteps(summary, LIMITED_TRIES);

const taskStep = (step: TaskStep) => (job: JobRef, task: TaskRef) => {
  // The summary is in the history once as a result and once as a label, which is enough.
  const { summary, ...reference } = task;
  return patientSteps(summary)[step](job, reference);
};

export const fetchSteps: FetchSteps = {
  planRound: (job) => patientSteps("Plan the next requests").planRound(job),
  measureVolume: taskStep("measureVolume"),
  searchBasket: taskStep("searchBasket"),
  searchBatch: (job, task) => patientSteps("Submit or collect a batch of searches").searchBatch(job, task),
  lookUpNames: taskStep("lookUpNames"),
};
