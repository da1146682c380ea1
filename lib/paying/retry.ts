// The one retry policy, for workflows and the library alike.
import type { ApiError } from "./errors.js";

const FIRST_DELAY_MS = 500;
const LONGEST_BACKOFF_MS = 30_000;
const LONGEST_RETRY_AFTER_MS = 15 * 60_000;
/** An outage delays a run for this long before it fails it. */
export const OUTAGE_PATIENCE_MS = 6 * 3_600_000;
/** A firewall block passes sooner than this; a revoked key looks the same and does not. */
export const BLOCK_PATIENCE_MS = 75 * 60_000;

/** How a task has failed so far. Whoever drives its step hands this from one attempt to the next. */
export interface Tries {
  /** When it first failed, in milliseconds. */
  since: number;
  attempts: number;
  /** Failures while the service was answering other requests. */
  strikes: number;
}

/** Asks whoever drives the step to call it again later. No step waits for a retry by itself. */
export class RetryLater extends Error {
  override name = "RetryLater";

  constructor(
    message: string,
    readonly delayMs: number,
    readonly tries?: Tries,
  ) {
    super(message);
  }
}

/** Never zero, which Temporal would take for a timeout. */
export function retryDelay(attempt: number, error?: ApiError, random = Math.random()): number {
  const backoff = Math.min(FIRST_DELAY_MS * 2 ** (attempt - 1), LONGEST_BACKOFF_MS) * (0.75 + random / 4);
  return Math.ceil(Math.max(backoff, Math.min(error?.details.retryAfterMs ?? 0, LONGEST_RETRY_AFTER_MS)));
}
