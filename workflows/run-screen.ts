import type { RunEnd, RunRef, Steps, Stop } from "../activities/steps.js";
import type { JobInput } from "./fetch-job.js";

/** Jobs between two fresh starts, which keeps the history at a few thousand events. */
const JOBS_AT_A_STRETCH = 200;

export interface RunInput extends RunRef {
  /** The first job that is still to do. */
  from?: number;
}

export interface RunHost {
  steps: Pick<Steps, "openRun" | "publishWindow" | "closeRun">;
  fetchJob(input: JobInput): Promise<Stop | undefined>;
  label(run: RunRef): Promise<Stop | undefined>;
  stopFor(error: unknown): Stop;
}

export type RunOutcome = RunEnd | { resumeFrom: number };

/** Fetches and publishes a run's jobs in order, labels their chunks, and closes it with a report whatever happens. */
export async function runScreen(host: RunHost, { from = 0, ...run }: RunInput): Promise<RunOutcome> {
  let stop: Stop | undefined;
  const fail = (error: unknown): undefined => {
    stop = host.stopFor(error);
  };
  const shape = await host.steps.openRun(run, from).catch(fail);
  const { jobs = 0, lanes = 0, places = 0, more, labels } = shape ?? {};
  stop ??= shape?.stop;
  const until = Math.min(jobs, from + JOBS_AT_A_STRETCH);
  let next = from;

  const lane = async (): Promise<void> => {
    let publishing: Promise<unknown> | undefined;
    while (next < until && !stop) {
      const job = { ...run, job: next++ };
      const ended = await host.fetchJob({ ...job, places }).catch(fail);
      stop ??= ended;
      await publishing;
      // The next job is fetched while this one is published.
      publishing = host.steps.publishWindow(job, stop).catch(fail);
    }
    await publishing;
  };
  await Promise.all(Array.from({ length: lanes }, lane));
  const isThrough = until === jobs;
  if (!stop && labels && isThrough && (!more || shape?.labelsNow)) stop = (await host.label(run).catch(fail)) ?? stop;
  if (!stop && (!isThrough || more)) return { resumeFrom: until };
  return host.steps.closeRun(run, stop);
}
