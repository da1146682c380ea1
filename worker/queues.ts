import { hostname } from "node:os";
import type { Lake } from "../lib/lake/lake.js";
import type { Service } from "../lib/lake/screens.js";

/** A worker can only serve runs whose data directory and service it has. */
export const taskQueueOf = (lake: Lake, service: Service): string => `smart-batching-${lake.id}-${service}`;

/** Only `serve` has the token that its jobs' webhooks are stored under. */
export const documentQueueOf = (lake: Lake): string => `smart-batching-${lake.id}-documents`;

/** A standing worker, or a command that executes its own run and then leaves. */
export type WorkerKind = "worker" | "command";

/** How Temporal lists a worker among a task queue's pollers. */
export const identityOf = (kind: WorkerKind): string => `${process.pid}@${hostname()} (${kind})`;

export const kindOfWorker = (identity: string): WorkerKind => (identity.endsWith("(command)") ? "command" : "worker");
