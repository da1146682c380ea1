// Makes activities of the steps: heartbeats, cancellation, and errors in Temporal's terms.
import { ApplicationFailure, CancelledFailure, Context } from "@temporalio/activity";
import { ApplicationFailureCategory } from "@temporalio/common";
import { z } from "zod";
import { createSteps, type Dependencies } from "../activities/index.js";
import type { Attempt, Steps } from "../activities/steps.js";
import { messageOf } from "../lib/basics/errors.js";
import { NotDelivered } from "../lib/notify/webhook.js";
import { RetryLater } from "../lib/paying/retry.js";

/** Several fit into the step's timeout, so that one late heartbeat does not have paid work done again. */
const heartbeatMs = ({ info }: Context): number => ((info.heartbeatTimeoutMs || 8000) * 3) / 16;

const triesSchema = z.object({ since: z.number(), attempts: z.int(), strikes: z.int() });

/** Temporal keeps an activity's last heartbeat for its next attempt, and shows it in the UI. */
const triesSoFar = (context: Context) => triesSchema.safeParse(context.info.heartbeatDetails).data;

function withTries<Ref, Task extends Attempt, Result>(step: (ref: Ref, task: Task) => Promise<Result>): typeof step {
  return (ref, task) => step(ref, { ...task, tries: triesSoFar(Context.current()) });
}

export function createActivities(dependencies: Omit<Dependencies, "signal">, draining: AbortSignal): Steps {
  const stepsFor = (signal: () => AbortSignal): Steps => {
    const steps = createSteps({ ...dependencies, signal });
    for (const name of ["measureVolume", "searchBasket", "searchBatch", "lookUpNames"] as const) {
      steps[name] = withTries(steps[name]);
    }
    steps.labelRound = withTries(steps.labelRound);
    steps.extractRound = withTries(steps.extractRound);
    return steps;
  };
  return asActivities(stepsFor, draining, (text) => dependencies.http.redact(text));
}

/** Once `draining` fires, steps that are still waiting go back to the queue, and those that have paid finish. */
export function asActivities<Own extends object>(
  stepsFor: (signal: () => AbortSignal) => Own,
  draining: AbortSignal,
  redact = (text: string): string => text,
): Own {
  const signals = new WeakMap<Context, AbortSignal>();
  const steps = stepsFor(() => signals.get(Context.current()) ?? draining);
  const asActivity =
    (step: (...args: unknown[]) => Promise<unknown>) =>
    async (...args: unknown[]): Promise<unknown> => {
      const context = Context.current();
      const waiting = new AbortController();
      const abort = (): void => waiting.abort();
      if (draining.aborted) abort();
      draining.addEventListener("abort", abort);
      context.cancellationSignal.addEventListener("abort", abort);
      signals.set(context, waiting.signal);
      const heartbeat = setInterval(() => context.heartbeat(triesSoFar(context)), heartbeatMs(context));
      try {
        return await step(...args);
      } catch (error) {
        if (error instanceof RetryLater) {
          if (error.tries ?? triesSoFar(context)) context.heartbeat(error.tries ?? null);
          throw retryIn(error.delayMs, error.message);
        }
        if (error instanceof NotDelivered) throw failureOf(error);
        if (waiting.signal.aborted && (error as Error).name === "AbortError") {
          throw draining.aborted ? retryIn(100, "The worker is shutting down") : new CancelledFailure("Cancelled");
        }
        // No cause: its chain would be written to the history as it is.
        throw ApplicationFailure.nonRetryable(redact(messageOf(error)), "StepFailed");
      } finally {
        clearInterval(heartbeat);
        draining.removeEventListener("abort", abort);
      }
    };
  return Object.fromEntries(Object.entries(steps).map(([name, step]) => [name, asActivity(step)])) as Own;
}

/** The activity's own retry policy sets the pause, unless the webhook has asked for one. */
function failureOf({ message, name, details }: NotDelivered): ApplicationFailure {
  const { isFinal = false, retryAfterMs } = details;
  return ApplicationFailure.create({
    message,
    type: name,
    nonRetryable: isFinal,
    ...(retryAfterMs && { nextRetryDelay: retryAfterMs }),
  });
}

function retryIn(nextRetryDelay: number, message: string): ApplicationFailure {
  return ApplicationFailure.create({
    message,
    type: "RetryLater",
    nextRetryDelay,
    category: ApplicationFailureCategory.BENIGN,
  });
}
