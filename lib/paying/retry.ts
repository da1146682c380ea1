// The one way to try again and to give up, for every service and store.
import { setTimeout as sleep } from "node:timers/promises";
import { ApiError } from "./errors.js";

const LONGEST_RETRY_AFTER_MS = 15 * 60_000;

/**
 * How long something is tried. It is given up only once both its attempts and its time are used up: a run that was left
 * for days and then resumed has waited long, but has hardly tried.
 */
export interface Patience {
  attempts: number;
  milliseconds: number;
  /** The pause doubles from the first to the longest. */
  firstPauseMs: number;
  longestPauseMs: number;
}

/** For a step of a run, which an outage only delays. */
export const THROUGH_AN_OUTAGE: Patience = {
  attempts: 21,
  milliseconds: 6 * 3_600_000,
  firstPauseMs: 500,
  longestPauseMs: 30_000,
};

/** A firewall's block passes sooner than this. A revoked key looks the same, and does not. */
export const THROUGH_A_BLOCK: Patience = { ...THROUGH_AN_OUTAGE, milliseconds: 75 * 60_000 };

/** For someone who is waiting at the command line. */
export const briefly = (attempts: number): Patience => ({ ...THROUGH_AN_OUTAGE, attempts, milliseconds: 0 });

/** How something has failed so far. Whoever drives a step hands this from one attempt to the next. */
export interface Tries {
  /** When it first failed, in milliseconds. */
  since: number;
  attempts: number;
  /** Failures while the service was answering other requests. */
  strikes: number;
}

export function withOneMoreFailure(before: Tries | undefined): Tries {
  return before ? { ...before, attempts: before.attempts + 1 } : { since: Date.now(), attempts: 1, strikes: 0 };
}

export function isOutOfPatience(tries: Pick<Tries, "since" | "attempts">, patience: Patience): boolean {
  return tries.attempts >= patience.attempts && Math.abs(Date.now() - tries.since) >= patience.milliseconds;
}

/** Asks whoever drives the step to call it again later. No step waits long for a retry by itself. */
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
export function retryDelay(
  attempt: number,
  error?: unknown,
  random = Math.random(),
  patience = THROUGH_AN_OUTAGE,
): number {
  const doubled = Math.min(patience.firstPauseMs * 2 ** (attempt - 1), patience.longestPauseMs);
  // Callers that failed together must not all come back together.
  const spread = doubled * (0.75 + random / 4);
  const askedFor = error instanceof ApiError ? (error.details.retryAfterMs ?? 0) : 0;
  return Math.ceil(Math.max(spread, Math.min(askedFor, LONGEST_RETRY_AFTER_MS)));
}

/** What a step throws after a failure that may pass. Nothing once it should give up. */
export function retryLater(tries: Tries, error: Error, patience = THROUGH_AN_OUTAGE): RetryLater | undefined {
  if (isOutOfPatience(tries, patience)) return undefined;
  return new RetryLater(error.message, retryDelay(tries.attempts, error, Math.random(), patience), tries);
}

interface Persistence {
  patience: Patience;
  signal?: AbortSignal | undefined;
  /** Whether an error is worth another try. By default, a service's passing faults are. */
  mayPass?(error: unknown, tries: Tries): boolean;
}

const isPassing = (error: unknown): boolean => error instanceof ApiError && error.passing;

/** Outside a step nobody else calls again, so this waits by itself. Once it gives up, it throws the last error. */
export async function keepTrying<T>(
  attempt: () => Promise<T>,
  { patience, signal, mayPass = isPassing }: Persistence,
): Promise<T> {
  let tries: Tries | undefined;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      tries = withOneMoreFailure(tries);
      if (!mayPass(error, tries) || isOutOfPatience(tries, patience)) throw error;
      const pause = retryDelay(tries.attempts, error, Math.random(), patience);
      await sleep(Math.min(pause, patience.longestPauseMs), undefined, { signal });
    }
  }
}
