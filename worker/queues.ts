import type { Lake } from "../lib/lake/lake.js";
import type { Service } from "../lib/lake/screens.js";
import { type Lock, lock } from "../lib/storage/storage.js";

/** A worker can only serve runs whose data directory and service it has. */
export const taskQueueOf = (lake: Lake, service: Service): string => `smart-batching-${lake.id}-${service}`;

const presenceOf = (service: Service, kind: string): string => `state/${service}/${kind}.lock`;

/** Marks a standing worker, or a command that is executing a run, for as long as its process lives. */
export function announce(lake: Lake, service: Service, kind: "worker" | "command"): Promise<Lock> {
  return lock(lake.storage, presenceOf(service, kind), { shared: true });
}

/** Temporal lists a poller for minutes after its death, whereas a lock ends with its process. */
export function isPresent(lake: Lake, service: Service, kind: "worker" | "command"): Promise<boolean> {
  return lake.storage.locks.isHeld(presenceOf(service, kind));
}
