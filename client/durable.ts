// The one way to start, await and cancel durable work: a run, an extraction, or a chore on files.
import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { WorkflowStartOptions } from "@temporalio/client";
import type { Steps } from "../activities/steps.js";
import { InputError, messageOf } from "../lib/basics/errors.js";
import { taskQueueOf } from "../worker/queues.js";
import type { Context } from "./context.js";
import { warnIfUnserved } from "./presence.js";

const LOOK_EVERY_MS = 500;

export interface Execution {
  wait(): Promise<unknown>;
  /** Reaches steps that are waiting for a retry, which the mark of cancellation in the lake does not. */
  cancel(): Promise<void>;
}

export interface Workflow extends Partial<WorkflowStartOptions> {
  type: string;
  workflowId: string;
}

interface DurableWorkflow {
  workflow: Workflow;
  /** For messages, such as "the run". */
  name: string;
  /** Whether the lake has its end. A workflow fails when its work has gaps, and that is no error here. */
  hasEnded(): Promise<boolean>;
  /** The message for a workflow that has ended when its work has not. */
  describeFailure(cause: string): string;
}

/** Whether this process executes the work, and no worker elsewhere. */
export function executesHere(
  context: Context,
  { inProcess, detach }: { inProcess?: boolean | undefined; detach?: boolean | undefined },
): boolean {
  if (inProcess && detach)
    throw new InputError("--detach needs Temporal to carry on the run. Leave out --in-process or --detach.");
  return inProcess || !(detach || context.hasCluster);
}

/** Starts the workflow, or joins it if it is open. */
export async function startWorkflow(context: Context, { type, ...options }: Workflow): Promise<void> {
  const { client } = await context.temporal();
  const taskQueue = options.taskQueue ?? taskQueueOf(await context.openLake(), context.service);
  await client.workflow.start(type, { ...options, taskQueue, workflowIdConflictPolicy: "USE_EXISTING" });
}

export async function cancelWorkflow(context: Context, workflowId: string): Promise<void> {
  const { client } = await context.temporal();
  // It may have ended already.
  await client.workflow
    .getHandle(workflowId)
    .cancel()
    .catch(() => {});
}

/** With `isHere`, this process is its worker. */
export async function executeOnTemporal(context: Context, work: DurableWorkflow, isHere: boolean): Promise<Execution> {
  const worker = isHere ? await (await context.temporal()).work("command") : undefined;
  await startWorkflow(context, work.workflow);
  if (!isHere) await warnIfUnserved(context, work.name);
  return {
    wait: () => Promise.race([awaitWorkflow(context, work), ...(worker ? [worker.ended] : [])]),
    cancel: () => cancelWorkflow(context, work.workflow.workflowId),
  };
}

async function awaitWorkflow(context: Context, work: DurableWorkflow): Promise<void> {
  const { client } = await context.temporal();
  const { WorkflowFailedError, WorkflowNotFoundError } = await import("@temporalio/client");
  for (;;) {
    try {
      await client.workflow.getHandle(work.workflow.workflowId).result();
      return;
    } catch (error) {
      if (await work.hasEnded()) return;
      if (error instanceof WorkflowFailedError || error instanceof WorkflowNotFoundError) {
        const { rootCause } = await import("@temporalio/common");
        throw new Error(work.describeFailure(rootCause(error.cause) ?? messageOf(error)));
      }
      if (context.isClosed) throw error;
      // The server is restarting.
      await sleep(LOOK_EVERY_MS);
    }
  }
}

/** Drives the same steps without Temporal. Closing the context stops them, and waits for that. */
export function executeInProcess(
  context: Context,
  drive: (steps: Steps, signal: AbortSignal) => Promise<unknown>,
  isCancelled: () => Promise<boolean> = async () => false,
): Execution {
  const stopping = new AbortController();
  // Another process cancels by leaving a mark, which a step that is waiting for a retry would not see.
  const stopIfCancelled = async (): Promise<void> => {
    if (await isCancelled().catch(() => false)) stopping.abort();
  };
  const running = context.inBackground(async (closing) => {
    const signal = AbortSignal.any([stopping.signal, closing]);
    setMaxListeners(0, signal);
    const watch = setInterval(stopIfCancelled, LOOK_EVERY_MS);
    try {
      return await drive(await context.steps(signal), signal);
    } finally {
      clearInterval(watch);
    }
  });
  return { wait: () => running, cancel: async () => stopping.abort() };
}

/** The steps that close work or tell of it. They search nothing, so they need no key. */
export function keylessSteps(context: Context, signal: AbortSignal = new AbortController().signal): Promise<Steps> {
  return context.for("local").steps(signal);
}
