// Whether anything is there to execute a run. Temporal knows that of its workers; only `--in-process` needs a lock.
import type { Client } from "@temporalio/client";
import type { RunFolder } from "../lib/lake/runs/runs.js";
import type { Service } from "../lib/lake/screens.js";
import { kindOfWorker, taskQueueOf, type WorkerKind } from "../worker/queues.js";
import { runningServer } from "../worker/server.js";
import type { Context } from "./context.js";

/** An idle worker polls once a minute, and Temporal lists a dead one for five. */
const RECENT_POLL_MS = 75_000;
export const ANSWER_PATIENCE_MS = 3000;
/** A query first waits 2 s for the worker that had the workflow, and the next one must replay it. */
const QUERY_PATIENCE_MS = 10_000;
const TASK_QUEUE_TYPE_WORKFLOW = 1;

/** On a cluster it stays true for about a minute after the last worker was killed. */
export async function isServed(context: Context, folder: RunFolder): Promise<boolean> {
  if (await folder.isExecutingInProcess()) return true;
  const { engine, screen } = await folder.read();
  return engine === "temporal" && (await workersOf(context, screen.service)).length > 0;
}

/** A command's own worker does not count, since it leaves when its command is done. */
export async function warnIfUnserved(context: Context, what: string, service = context.service): Promise<void> {
  if ((await workersOf(context, service)).includes("worker")) return;
  context.log(
    `No worker is running to serve ${what}. It waits until you start one: smart-batching worker --data ${context.data}`,
  );
}

/** Whether a living worker has this workflow. It can take seconds, but is not misled by a worker that has just died. */
export async function isWorkflowServed(context: Context, workflowId: string, service: Service): Promise<boolean> {
  if ((await workersOf(context, service)).length === 0) return false;
  const answered = await askTemporal(context, QUERY_PATIENCE_MS, async (client) => {
    const workflow = client.workflow.getHandle(workflowId);
    if ((await workflow.describe()).status.name !== "RUNNING") return false;
    // Every workflow answers this query, which Temporal's UI asks too.
    await workflow.query("__temporal_workflow_metadata");
    return true;
  });
  return answered ?? false;
}

async function workersOf(context: Context, service: Service): Promise<WorkerKind[]> {
  const name = taskQueueOf(await context.openLake(), service);
  const queue = await askTemporal(context, ANSWER_PATIENCE_MS, ({ workflowService, options }) =>
    workflowService.describeTaskQueue({
      namespace: options.namespace,
      taskQueue: { name },
      taskQueueType: TASK_QUEUE_TYPE_WORKFLOW,
    }),
  );
  const since = Date.now() - RECENT_POLL_MS;
  return (queue?.pollers ?? [])
    .filter(({ lastAccessTime }) => Number(lastAccessTime?.seconds) * 1000 > since)
    .map(({ identity }) => kindOfWorker(identity ?? ""));
}

/** Starts no server. Gives nothing if none is running or it does not answer, for then nothing is being executed. */
export async function askTemporal<T>(
  context: Context,
  patienceMs: number,
  ask: (client: Client) => Promise<T>,
): Promise<T | undefined> {
  const server = runningServer(await context.openLake(), context.env);
  if (!server) return undefined;
  const { Client, Connection } = await import("@temporalio/client");
  const connection = Connection.lazy(server.connection);
  const client = new Client({ connection, namespace: server.namespace });
  try {
    return await connection.withDeadline(Date.now() + patienceMs, () => ask(client));
  } catch {
    return undefined;
  } finally {
    await connection.close();
  }
}
