// Delivers a notification. It is a workflow of its own, so that it can neither fail nor delay the run that it is about.
import { CancellationScope, ParentClosePolicy, startChild, workflowInfo } from "@temporalio/workflow";
import type { Notice } from "../activities/steps.js";
import { notificationId } from "./ids.js";
import { DELIVERY, patientSteps } from "./proxies.js";

export async function notifyWorkflow(notice: Notice): Promise<{ sent: boolean }> {
  return patientSteps("Post to the screen's webhook", DELIVERY).sendNotice(notice);
}

export async function startNotification(notice: Notice): Promise<void> {
  const start = () =>
    startChild(notifyWorkflow, {
      workflowId: notificationId(workflowInfo().taskQueue, notice),
      args: [notice],
      parentClosePolicy: ParentClosePolicy.ABANDON,
      staticSummary: "Notify the screen's webhook",
    });
  // It is refused only if the same notification is already under way.
  await CancellationScope.nonCancellable(start).catch(() => {});
}
