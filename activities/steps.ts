// The steps as orchestration sees them. Payloads carry references and counts: never rows, companies or the key.
import type { LabelsDone } from "../lib/lake/runs/progress.js";
import type { Stop } from "../lib/paying/pay.js";
import type { Tries } from "../lib/paying/retry.js";

export interface RunRef {
  screen: string;
  runId: string;
}

export interface ExtractionRef {
  name: string;
  runId: string;
}

export interface ExtractionEnd {
  status: string;
  error: string | null;
  extracted: number;
  gaps: number;
  cost_usd: number | null;
}

export interface JobRef extends RunRef {
  /** The job's place in its run's list. */
  job: number;
}

export type TaskStep = "measureVolume" | "searchBasket" | "searchBatch" | "lookUpNames";

export interface TaskRef extends Attempt {
  step: TaskStep;
  id: string;
  from: string;
  weight: number;
  /** What the task asks for, in a few words. */
  summary?: string | undefined;
}

export type { Stop };

/** What an attempt at a task sent and was billed for. */
export interface Counts {
  requests: number;
  chunks: number;
  cost_usd: number;
}

/** Only `next` and `stop` steer the run. The rest is for those who read its history. */
export interface StepResult extends Partial<Counts> {
  /** The job, in Markdown. */
  job?: string;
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
  /** Labelling follows the jobs. */
  labels?: true;
  /** These jobs are labelled before the run is opened again. */
  labelsNow?: true;
  /** The run must end before its first job. */
  stop?: Stop;
  overview?: Overview;
}

/** Only `isDone` and `stop` steer the run. */
export interface RoundResult {
  isDone?: true;
  stop?: Stop | undefined;
  rows?: number;
  gaps?: number;
  new_answers?: number;
}

/** Added for a retry, and so in no workflow's history. */
export interface Attempt {
  tries?: Tries | undefined;
}

export interface RunSpend {
  chunks_fetched: number;
  cost_usd: number;
}

export interface Overview extends RunSpend {
  /** These two are Markdown. */
  summary: string;
  details?: string;
  start_date: string;
  end_date: string;
}

export interface RunProgress extends RunSpend {
  /** How much of the jobs in flight is fetched: 1.5 for one and a half of them. */
  jobs_fetched: number;
  waiting_for: string | null;
  /** Once labelling has begun. */
  labels?: LabelsDone | undefined;
}

/** The histories of release 0.1.0 have only the first two. */
export interface RunEnd {
  status: string;
  error: string | null;
  gaps?: number;
  chunks_written?: number;
  cost_usd?: number;
  /** Whether the screen has a webhook that is to hear of this. */
  notifies?: boolean;
}

export interface Fire {
  nominalTime: string;
  workflowId: string;
}

/** What a notification is about. The step looks up the webhook, whose address must stay out of histories. */
export interface Notice {
  screen: string;
  /** A night that could not be opened has only its time. */
  runId?: string | undefined;
  nominalTime?: string;
  /** What to say if there is no report. */
  error?: string | undefined;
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
  /** `overdue` are the runs of earlier nights that it found open, and closed. */
  openNight(night: Night, fire: Fire): Promise<RunRef & { overdue?: string[] }>;
  /** Closes the run of a night whose workflow was ended, if it got as far as having one. */
  closeNight(screen: string, fire: Fire): Promise<RunRef | undefined>;
  runChoreBatch(id: string, batch: number): Promise<void>;
  /** `from` is how many of its jobs are through. */
  openRun(run: RunRef, from?: number): Promise<RunShape>;
  readProgress(run: RunRef, jobsInFlight: number[]): Promise<RunProgress>;
  publishWindow(job: JobRef, stop?: Stop): Promise<{ rows_published: number }>;
  labelRound(run: RunRef, attempt: Attempt): Promise<RoundResult>;
  closeRun(run: RunRef, stop?: Stop): Promise<RunEnd>;
  extractRound(run: ExtractionRef, attempt: Attempt): Promise<RoundResult>;
  closeExtraction(run: ExtractionRef, stop?: Stop): Promise<ExtractionEnd>;
  sendNotice(notice: Notice): Promise<{ sent: boolean }>;
}

/** Those of a document that was sent to `serve`, each by the job's id. */
export interface DocumentSteps {
  readDocument(id: string): Promise<void>;
  failDocument(id: string, cause: string): Promise<void>;
  deliverResult(id: string): Promise<void>;
}
