// A workflow that times out or is terminated runs no more code, so it cannot report that. Temporal cancels its children,
// though, and this child then closes the night's run and sends the notification.
import {
  CancellationScope,
  condition,
  defineSignal,
  ParentClosePolicy,
  setHandler,
  startChild,
  workflowInfo,
} from "@temporalio/workflow";
import type { Fire } from "../activities/steps.js";
import { startNotification } from "./notify.js";
import { lakeSteps } from "./proxies.js";

const dismiss = defineSignal("dismiss");

export async function nightWatchWorkflow(screen: string, fire: Fire): Promise<void> {
  let isDismissed = false;
  setHandler(dismiss, () => {
    isDismissed = true;
  });
  await condition(() => isDismissed).catch(() => {});
  if (isDismissed) return;
  const close = () => lakeSteps("Close the night that did not end in time").closeNight(screen, fire);
  const run = await CancellationScope.nonCancellable(close).catch(() => undefined);
  const error = "The night did not end in time, or was terminated.";
  await startNotification({ screen, runId: run?.runId, nominalTime: fire.nominalTime, error });
}

/** Runs a night under watch. Whichever way `night` itself ends, even by continuing as new, the watch is dismissed. */
export async function watched<T>(screen: string, fire: Fire, night: () => Promise<T>): Promise<T> {
  const { workflowId, runId } = workflowInfo();
  const watch = await CancellationScope.nonCancellable(() =>
    startChild(nightWatchWorkflow, {
      workflowId: `${workflowId}/watch/${runId}`,
      args: [screen, fire],
      parentClosePolicy: ParentClosePolicy.REQUEST_CANCEL,
      staticSummary: "Report the night if it does not end in time",
    }),
  );
  try {
    return await night();
  } finally {
    // An operator may have ended the watch, which is no reason to fail the night.
    await CancellationScope.nonCancellable(() => watch.signal(dismiss)).catch(() => {});
  }
}
