import { setTimeout as sleep } from "node:timers/promises";
import { reportOf } from "../../lib/lake/runs/open-report.js";
import { type Progress, progressReader } from "../../lib/lake/runs/progress.js";
import type { Report } from "../../lib/lake/runs/report.js";
import type { Run, RunFolder } from "../../lib/lake/runs/runs.js";
import type { Context } from "../context.js";
import type { Execution } from "../durable.js";

const LOOK_EVERY_MS = 250;
/** Looking at a long backfill takes a while, so the pause is at least this many times as long as the look. */
const PAUSE_FACTOR = 10;

export interface RunHandle {
  readonly runId: string;
  /** The report as it stood a moment ago: `running` until the run has ended. */
  report(): Report;
  progress(): Progress;
  /** Yields the progress every `intervalMs` until the run has ended. */
  watch(intervalMs?: number): AsyncGenerator<Progress>;
  /** Waits for the end. A run with gaps resolves too; read `status`. */
  result(): Promise<Report>;
  /** Lets requests in flight finish, and publishes what was fetched. */
  cancel(): Promise<void>;
}

export async function currentReport(folder: RunFolder, run: Run): Promise<Report> {
  if (run.report) return run.report;
  const account = await folder.account.read();
  // Rows are counted when the run closes.
  return { ...reportOf(run, account, { fetched: account.chunks, written: 0 }), duplicates: 0 };
}

/** `report` and `progress` answer at once, so the lake is read for them in the background. */
export async function handleOf(context: Context, folder: RunFolder, engine: Execution): Promise<RunHandle> {
  const readProgress = progressReader(folder);
  const read = async () => ({
    report: await currentReport(folder, await folder.read()),
    progress: await readProgress(),
  });
  let latest = await read();
  const look = async (): Promise<void> => {
    const seen = await read();
    // A slow look must not bring an ended run back to life.
    if (latest.report.status === "running" || seen.report.status !== "running") latest = seen;
  };
  const keepLooking = async (): Promise<void> => {
    for (let took = 0; latest.report.status === "running"; ) {
      await sleep(Math.max(LOOK_EVERY_MS, PAUSE_FACTOR * took), undefined, { ref: false });
      if (context.isClosed) return;
      const began = performance.now();
      // The run itself reports what is wrong with the lake.
      await look().catch(() => {});
      took = Math.min(performance.now() - began, 1000);
    }
  };
  void keepLooking();

  let ending: Promise<Report> | undefined;
  const result = (): Promise<Report> => {
    ending ??= engine
      .wait()
      .then(look)
      .then(() => latest.report);
    return ending;
  };
  return {
    runId: folder.id,
    report: () => latest.report,
    progress: () => latest.progress,
    result,
    async *watch(intervalMs = 1000) {
      do yield latest.progress;
      while (!(await Promise.race([result(), sleep(intervalMs, false, { ref: false })])));
      yield latest.progress;
    },
    async cancel() {
      await folder.requestCancel();
      await engine.cancel();
    },
  };
}
