// The steps as orchestration sees them. Payloads carry references and counts: never rows, companies or the key.
import type { Stop } from "../lib/bigdata/call.js";
import type { Tries } from "../lib/bigdata/retry.js";

export interface RunRef {
  screen: string;
  runId: string;
}

export interface JobRef extends RunRef {
  /** The job's place in its run's list. */
  job: number;
}

export type TaskStep = "measureVolume" | "searchBasket" | "searchBatch" | "lookUpNames";

export interface TaskRef {
  step: TaskStep;
  id: string;
  from: string;
  weight: number;
  /** Added for a retry, and so in no workflow's history. */
  tries?: Tries | undefined;
}

export type { Stop };

export interface StepResult {
  next: TaskRef[];
  stop?: Stop | undefined;
}

export interface RunShape {
  jobs: number;
  /** Jobs to fetch at once, and requests in flight for each. */
  lanes: number;
  places: number;
  /** Opening the run again, once these jobs are through, adds the rest. */
  more?: true;
}

export interface Night {
  screen: string;
  lookbackDays: number;
  /** The first day that the schedule answers for. */
  since: string;
}

export type FetchSteps = Record<TaskStep, (job: JobRef, task: TaskRef) => Promise<StepResult>> & {
  /** Plans on where needed, and lists tasks that are ready. None means that the job is through. */
  planRound(job: JobRef): Promise<StepResult>;
};

export interface Steps extends FetchSteps {
  openNight(night: Night, fire: { nominalTime: string; workflowId: string }): Promise<RunRef>;
  runChoreBatch(id: string, batch: number): Promise<void>;
  /** `from` is how many of its jobs are through. */
  openRun(run: RunRef, from?: number): Promise<RunShape>;
  publishWindow(job: JobRef, stop?: Stop): Promise<void>;
  closeRun(run: RunRef, stop?: Stop): Promise<{ status: string; error: string | null }>;
}
