import { proxyActivities, proxyLocalActivities, rootCause } from "@temporalio/workflow";
import type { DocumentSteps } from "../activities/steps.js";
import { DELIVERY, LIMITED_TRIES, STEP_OPTIONS } from "./proxies.js";

export interface SentDocumentInput {
  id: string;
  isSmall: boolean;
  hasWebhook: boolean;
}

/** Dispatching an activity takes the server longer than a small document takes to read. */
const atOnce = proxyLocalActivities<DocumentSteps>({ startToCloseTimeout: "5 seconds", retry: { maximumAttempts: 1 } });
const steps = proxyActivities<DocumentSteps>({ ...STEP_OPTIONS, ...LIMITED_TRIES });
const deliveries = proxyActivities<DocumentSteps>({ ...STEP_OPTIONS, ...DELIVERY });

/** Reads a document that was sent to `serve`. The document, its result and its webhook stay in the lake. */
export async function documentWorkflow({ id, isSmall, hasWebhook }: SentDocumentInput): Promise<void> {
  const readPatiently = (): Promise<void> =>
    steps.readDocument(id).catch((error: unknown) => steps.failDocument(id, rootCause(error) ?? "Unknown error"));
  await (isSmall ? atOnce.readDocument(id).catch(readPatiently) : readPatiently());
  if (hasWebhook) await deliveries.deliverResult(id);
}
