// The Temporal workflows: thin hosts for the orchestration beside them.
import {
  type ApplicationFailure,
  CancellationScope,
  CancelledFailure,
  ChildWorkflowCancellationType,
  continueAsNew,
  executeChild,
  patched,
  rootCause,
  setCurrentDetails,
  workflowInfo,
} from "@temporalio/workflow";
import type { FetchSteps, Fire, Night, RunEnd, RunRef, Stop } from "../activities/steps.js";
import { counted } from "../lib/basics/wording.js";
import { RunDisplay } from "./display.js";
import { fetchJob, type JobInput } from "./fetch-job.js";
import { endedWith, shouldPause, stopFor } from "./host.js";
import { watched } from "./night-watch.js";
import { startNotification } from "./notify.js";
import { fetchSteps, lakeSteps, patientSteps } from "./proxies.js";
import { runRounds } from "./rounds.js";
import { type ChoreInput, runChore } from "./run-chore.js";
import { type RunHost, type RunInput, runScreen } from "./run-screen.js";

export { extractWorkflow } from "./extract.js";
export { nightWatchWorkflow } from "./night-watch.js";
export { notifyWorkflow } from "./notify.js";
export { documentWorkflow } from "./sent-document.js";

/** False while replaying release 0.1.0, which had no memos or notifications, and completed a run with gaps. */
const tellsOperators = (): boolean => patched("tell-operators");

type RunResult = { runId: string } & Omit<RunEnd, "error" | "notifies">;

function runHost(display: RunDisplay): RunHost {
  // What was paid for is published even if the run is cancelled.
  const shielded = <T>(step: () => Promise<T>): Promise<T> => CancellationScope.nonCancellable(step);
  return {
    steps: {
      async openRun(run, from) {
        const shape = await shielded(() => lakeSteps("Work out what is missing").openRun(run, from));
        display.opened(shape);
        if (shape.overview && tellsOperators()) display.follow(shape.overview);
        return shape;
      },
      publishWindow: (job, stop) =>
        shielded(() => lakeSteps(`Publish ${display.placeOf(job)}`).publishWindow(job, stop)),
      closeRun: (run, stop) => shielded(() => lakeSteps("Write the report").closeRun(run, stop)),
    },
    fetchJob(input) {
      const fetching = executeChild(windowWorkflow, {
        workflowId: `${workflowInfo().workflowId}/${input.runId}/${input.job}`,
        args: [input],
        cancellationType: ChildWorkflowCancellationType.WAIT_CANCELLATION_COMPLETED,
        staticSummary: `Fetch ${display.placeOf(input)}`,
      });
      display.track(input, fetching);
      return fetching;
    },
    label: (run) =>
      executeChild(labelWorkflow, {
        workflowId: `${workflowInfo().workflowId}/${run.runId}/labels`,
        args: [run],
        cancellationType: ChildWorkflowCancellationType.WAIT_CANCELLATION_COMPLETED,
        staticSummary: "Label the chunks",
      }),
    stopFor,
  };
}

/** One run of a screen: a single range, a backfill or a night. */
export async function screenWorkflow(input: RunInput): Promise<RunResult> {
  const { screen, runId, from = 0 } = input;
  const display = new RunDisplay({ screen, runId }, from);
  const outcome = await runScreen(runHost(display), input)
    .finally(() => display.stopFollowing())
    .catch(async (error: unknown) => {
      if (tellsOperators()) await startNotification({ screen, runId, error: rootCause(error) });
      throw error;
    });
  if ("resumeFrom" in outcome) return continueAsNew<typeof screenWorkflow>({ ...input, from: outcome.resumeFrom });

  const { error, notifies, ...counts } = outcome;
  if (tellsOperators()) {
    display.ended(outcome);
    if (notifies) await startNotification({ screen, runId });
  }
  if (outcome.status === "failed") throw endedWith("RunFailed", error);
  if (CancellationScope.current().consideredCancelled) throw new CancelledFailure("The run was cancelled");
  // The list of workflows shows little but their status, so only a whole run completes.
  if (outcome.status !== "complete" && tellsOperators()) throw gapsFailure(screen, outcome);
  return { runId, ...counts };
}

function gapsFailure(screen: string, { gaps }: RunEnd): ApplicationFailure {
  const some = gaps ? counted(gaps, "gap") : "gaps";
  const message = `The run ended with ${some}. What it fetched is published. For the causes: smart-batching status ${screen}`;
  return endedWith("RunHasGaps", message);
}

export async function windowWorkflow(input: JobInput): Promise<Stop | undefined> {
  const planRound: FetchSteps["planRound"] = async (job) => {
    const wave = await fetchSteps.planRound(job);
    if (wave.job) setCurrentDetails(wave.job);
    return wave;
  };
  const { stop, paused } = await fetchJob({ steps: { ...fetchSteps, planRound }, shouldPause, stopFor }, input);
  return paused ? continueAsNew<typeof windowWorkflow>(input) : stop;
}

export async function labelWorkflow(run: RunRef): Promise<Stop | undefined> {
  const round = () => patientSteps("Label the next pairs of a chunk and a company").labelRound(run, {});
  const { stop, paused } = await runRounds({ round, shouldPause, stopFor });
  return paused ? continueAsNew<typeof labelWorkflow>(run) : stop;
}

/** A schedule's fire. It settles its range once, from its nominal time, and then is an ordinary run. */
export async function nightlyWorkflow(input: Night | RunInput): Promise<RunResult> {
  const { workflowId, startTime, typedSearchAttributes } = workflowInfo();
  const scheduled = typedSearchAttributes.get({ name: "TemporalScheduledStartTime", type: "DATETIME" });
  const fire = { nominalTime: (scheduled ?? startTime).toISOString(), workflowId };
  const night = async (): Promise<RunResult> => screenWorkflow("runId" in input ? input : await openNight(input, fire));
  return tellsOperators() ? watched(input.screen, fire, night) : night();
}

async function openNight(night: Night, fire: Fire): Promise<RunRef> {
  const { screen } = night;
  const open = () => lakeSteps("Work out the night's range").openNight(night, fire);
  const { runId, overdue = [] } = await CancellationScope.nonCancellable(open).catch(async (error: unknown) => {
    if (tellsOperators()) await startNotification({ screen, nominalTime: fire.nominalTime, error: rootCause(error) });
    throw error;
  });
  for (const earlier of overdue) if (tellsOperators()) await startNotification({ screen, runId: earlier });
  return { screen, runId };
}

/** Ingests or uploads files. */
export async function choreWorkflow(input: ChoreInput): Promise<void> {
  const runBatch = (id: string, batch: number): Promise<void> =>
    patientSteps(`Files, batch ${batch + 1} of ${input.batches}`).runChoreBatch(id, batch);
  const from = await runChore(runBatch, input);
  if (from !== undefined) await continueAsNew<typeof choreWorkflow>({ ...input, from });
}
