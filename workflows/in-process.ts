// Drives the same orchestration and steps without Temporal. It is not part of the workflow bundle.
import { setTimeout as sleep } from "node:timers/promises";
import type { Attempt, ExtractionRef, FetchSteps, RunRef, Steps, Stop } from "../activities/steps.js";
import { messageOf } from "../lib/basics/errors.js";
import { RetryLater, type Tries } from "../lib/paying/retry.js";
import { fetchJob, type JobHost } from "./fetch-job.js";
import { runRounds } from "./rounds.js";
import { type RunHost, runScreen } from "./run-screen.js";

/** Does what Temporal does with a step that asks to be called again. */
export function retrying<Args extends unknown[], Result>(
  step: (...args: Args) => Promise<Result>,
  signal: AbortSignal,
): typeof step {
  return async (...args) => {
    for (;;) {
      signal.throwIfAborted();
      try {
        return await step(...args);
      } catch (error) {
        if (!(error instanceof RetryLater)) throw error;
        await sleep(error.delayMs, undefined, { signal });
      }
    }
  };
}

/** Also hands a step's count of failures to its next attempt, as a heartbeat does in Temporal. */
export function retryingTask<Ref, Task extends Attempt, Result>(
  step: (ref: Ref, task: Task) => Promise<Result>,
  signal: AbortSignal,
): typeof step {
  return (ref, task) => {
    let tries: Tries | undefined;
    const attempt = (): Promise<Result> =>
      step(ref, { ...task, tries }).catch((error: unknown) => {
        if (error instanceof RetryLater) tries = error.tries;
        throw error;
      });
    return retrying(attempt, signal)();
  };
}

export function inProcessHost(steps: FetchSteps, signal: AbortSignal): JobHost {
  return {
    steps: {
      planRound: retrying(steps.planRound, signal),
      measureVolume: retryingTask(steps.measureVolume, signal),
      searchBasket: retryingTask(steps.searchBasket, signal),
      searchBatch: retryingTask(steps.searchBatch, signal),
      lookUpNames: retryingTask(steps.lookUpNames, signal),
    },
    shouldPause: () => false,
    stopFor: (error): Stop =>
      signal.aborted ? { reason: "cancelled" } : { reason: "failed", message: messageOf(error) },
  };
}

export async function runInProcess(steps: Steps, run: RunRef, signal: AbortSignal): Promise<void> {
  const jobHost = inProcessHost(steps, signal);
  // What was paid for is published even if the run is cancelled.
  const never = new AbortController().signal;
  const host: RunHost = {
    steps: {
      openRun: retrying(steps.openRun, never),
      publishWindow: retrying(steps.publishWindow, never),
      closeRun: retrying(steps.closeRun, never),
    },
    fetchJob: async (input) => (await fetchJob(jobHost, input)).stop,
    async label(ref) {
      const round = () => retryingTask(steps.labelRound, signal)(ref, {});
      return (await runRounds({ ...jobHost, round })).stop;
    },
    stopFor: (error) => ({ reason: "failed", message: messageOf(error) }),
  };
  let outcome = await runScreen(host, run);
  while ("resumeFrom" in outcome) outcome = await runScreen(host, { ...run, from: outcome.resumeFrom });
}

export async function extractInProcess(steps: Steps, run: ExtractionRef, signal: AbortSignal): Promise<void> {
  const round = () => retryingTask(steps.extractRound, signal)(run, {});
  const { stop } = await runRounds({ ...inProcessHost(steps, signal), round });
  // What was paid for is published even if the run is cancelled.
  await retrying(steps.closeExtraction, new AbortController().signal)(run, stop);
}
