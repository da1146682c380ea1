import { setMaxListeners } from "node:events";
import { createRequire } from "node:module";
import { NativeConnection, Worker } from "@temporalio/worker";
import type { Dependencies } from "../activities/index.js";
import { createActivities } from "./activities.js";
import { identityOf, taskQueueOf, type WorkerKind } from "./queues.js";
import type { Server } from "./server.js";
import { installTelemetry, requestObserver } from "./telemetry.js";

export interface RunningWorker {
  /** Settles when the worker has stopped, and rejects if it broke down. */
  ended: Promise<void>;
  /** Takes no new tasks, and waits for the requests in flight. */
  drain(): Promise<void>;
}

export const workflowBundlePath = (): string => createRequire(import.meta.url).resolve("#dist/workflow-bundle.js");

export function startWorker(
  server: Server,
  kind: WorkerKind,
  dependencies: Omit<Dependencies, "signal">,
): Promise<RunningWorker> {
  return runWorker(server, kind, {
    taskQueue: taskQueueOf(dependencies.lake, dependencies.service),
    // Runs limit their own requests. With room for many, a night never waits for a backfill's slots.
    stepsAtOnce: 400,
    activities: (draining) => createActivities({ observe: requestObserver(), ...dependencies }, draining),
  });
}

export interface Work {
  taskQueue: string;
  stepsAtOnce: number;
  activities(draining: AbortSignal): object;
}

export async function runWorker(server: Server, kind: WorkerKind, work: Work): Promise<RunningWorker> {
  installTelemetry({ level: "ERROR", format: "text" });
  const draining = new AbortController();
  setMaxListeners(0, draining.signal);
  const connection = await NativeConnection.connect(server.connection);
  const worker = await Worker.create({
    connection,
    namespace: server.namespace,
    identity: identityOf(kind),
    taskQueue: work.taskQueue,
    workflowBundle: { codePath: workflowBundlePath() },
    activities: work.activities(draining.signal),
    maxConcurrentActivityTaskExecutions: work.stepsAtOnce,
    maxConcurrentLocalActivityExecutions: work.stepsAtOnce,
    maxConcurrentActivityTaskPolls: 8,
    maxConcurrentWorkflowTaskPolls: 4,
    maxCachedWorkflows: 50,
    maxHeartbeatThrottleInterval: "1500 ms",
    // How long a workflow waits for a worker that has died.
    stickyQueueScheduleToStartTimeout: "2 seconds",
    // Longer than a request may take.
    shutdownGraceTime: "150 seconds",
  });
  const ended = worker.run().finally(() => connection.close());
  return {
    ended,
    async drain() {
      draining.abort();
      if (worker.getState() === "RUNNING") worker.shutdown();
      await ended;
    },
  };
}
