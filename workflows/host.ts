// What the workflows share: when to start afresh, and how they end.
import { ApplicationFailure, isCancellation, rootCause, workflowInfo } from "@temporalio/workflow";
import type { Stop } from "../activities/steps.js";

/** Well below the 10,240 events at which the server warns. */
const LONGEST_HISTORY = 4000;

export const shouldPause = (): boolean =>
  workflowInfo().continueAsNewSuggested || workflowInfo().historyLength > LONGEST_HISTORY;

export function stopFor(error: unknown): Stop {
  return isCancellation(error) ? { reason: "cancelled" } : { reason: "failed", message: rootCause(error) };
}

/** It is no fault of this code, and in the UI a stack would bury the message. */
export function endedWith(type: string, message: string | null): ApplicationFailure {
  const failure = ApplicationFailure.nonRetryable(message, type);
  failure.stack = "";
  return failure;
}
