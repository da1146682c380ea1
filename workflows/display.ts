// What Temporal's UI shows of a run: its memo, which stays in the history, and its current details.
import { CancellationScope, condition, setCurrentDetails, upsertMemo, workflowInfo } from "@temporalio/workflow";
import type { JobRef, Overview, RunEnd, RunProgress, RunRef, RunShape } from "../activities/steps.js";
import { counted, dollars, verbatim } from "../lib/basics/wording.js";
import { patientSteps } from "./proxies.js";

const SHORTEST_PAUSE_MS = 5000;
/** The pause between readings is this share of the run's age, so that even a year's readings are about 150. */
const PAUSE_SHARE = 0.1;

export class RunDisplay {
  #overview: Overview | undefined;
  #jobs = 0;
  #jobsDone: number;
  readonly #jobsInFlight = new Set<number>();
  #following: Promise<void> | undefined;
  #isOver = false;

  /** `from` is how many of the run's jobs were through before this execution. */
  constructor(
    private readonly run: RunRef,
    from: number,
  ) {
    this.#jobsDone = from;
  }

  /** Such as "job 3 of 10". */
  placeOf({ job }: JobRef): string {
    return `job ${job + 1} of ${this.#jobs}`;
  }

  opened({ jobs }: RunShape): void {
    this.#jobs = jobs;
  }

  /** Shows the run, and reads its progress from now on. */
  follow(overview: Overview): void {
    this.#overview = overview;
    this.#showProgress({ ...overview, jobs_fetched: 0, waiting_for: null });
    this.#following = CancellationScope.nonCancellable(() => this.#readAtIntervals());
  }

  /** It only listens. A further `await` in the job's way could change the order of steps in a recorded history. */
  track({ job }: JobRef, fetching: Promise<unknown>): void {
    const ended = (): void => {
      this.#jobsInFlight.delete(job);
      this.#jobsDone++;
    };
    this.#jobsInFlight.add(job);
    fetching.then(ended, ended);
  }

  async stopFollowing(): Promise<void> {
    this.#isOver = true;
    await this.#following;
  }

  ended({ status, error, gaps = 0, chunks_written = 0, cost_usd = 0 }: RunEnd): void {
    upsertMemo({ status, gaps, chunks_written, cost_usd, progress: status === "complete" ? "100%" : null });
    const outcome = `${status}, with ${counted(chunks_written, "new chunk")} and ${counted(gaps, "gap")}`;
    this.#setDetails([
      `Ended: ${outcome}`,
      `Spent: ${dollars(cost_usd)}`,
      ...(error ? [`Error: ${verbatim(error, 500)}`] : []),
    ]);
  }

  async #readAtIntervals(): Promise<void> {
    const startedAt = workflowInfo().runStartTime.getTime();
    const pause = (): number => Math.max(SHORTEST_PAUSE_MS, Math.round((Date.now() - startedAt) * PAUSE_SHARE));
    const steps = patientSteps("Read the progress and spend", { retry: { maximumAttempts: 1 } });
    while (!(await condition(() => this.#isOver, pause(), { summary: "Until the progress is read" }))) {
      const jobsDone = this.#jobsDone;
      // A reading that fails leaves the last one standing.
      const progress = await steps.readProgress(this.run, [...this.#jobsInFlight]).catch(() => undefined);
      if (progress) this.#showProgress(progress, jobsDone);
    }
  }

  #showProgress(reading: RunProgress, jobsDone = this.#jobsDone): void {
    const { jobs_fetched, cost_usd, chunks_fetched, waiting_for, labels } = reading;
    const { done, of } = labels ?? { done: jobsDone + jobs_fetched, of: this.#jobs };
    const progress = `${Math.floor((100 * done) / Math.max(1, of))}%`;
    const counts = labels
      ? `${done} of ${counted(of, "pair")} labelled`
      : `${jobsDone} of ${counted(this.#jobs, "job")}, ${counted(chunks_fetched, "chunk")}`;
    const { start_date, end_date } = this.#overview ?? {};
    upsertMemo({ screen: this.run.screen, start_date, end_date, status: "running", progress, cost_usd });
    this.#setDetails([
      `Progress: ${progress}, ${counts}`,
      `Spent: ${dollars(cost_usd)}`,
      ...(waiting_for ? [`Waiting: ${verbatim(waiting_for, 500)}`] : []),
    ]);
  }

  #setDetails(lines: readonly string[]): void {
    const title = this.#overview?.summary ?? verbatim(this.run.screen);
    const list = lines.map((line) => `- ${line}`);
    setCurrentDetails([title, "", ...list, this.#overview?.details ?? ""].join("\n").trimEnd());
  }
}
