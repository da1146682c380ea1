import type { Notice } from "../activities/steps.js";

/** The task queue tells a lake from its copies, whose runs have the same ids. */
export function notificationId(taskQueue: string, { screen, runId, nominalTime }: Notice): string {
  return `${screen}/notification/${runId ?? nominalTime}/${taskQueue}`;
}
