// Shows a run's progress on standard error: a bar on a terminal, plain lines elsewhere.
import type { Progress } from "../../lib/lake/runs/progress.js";
import { count, dollars, duration, plural, printable, shorten } from "../format.js";
import { log } from "./invocation.js";

const BAR_WIDTH = 24;
const REDRAW_MS = 250;
const LINE_EVERY_MS = 10_000;

export function describeProgress(progress: Progress, secondsLeft?: number): string {
  const { phase, fraction, chunks_fetched, requests, cost_usd, windows, windows_done, waiting_for, labels } = progress;
  return [
    `${Math.floor(fraction * 100)}% ${phase}`,
    ...(labels ? [] : [plural(chunks_fetched, "chunk")]),
    ...(labels?.of ? [`${count(labels.done)} of ${plural(labels.of, "pair")}`] : []),
    plural(requests, "request"),
    ...(cost_usd > 0 ? [dollars(cost_usd)] : []),
    ...(windows > 1 && !labels ? [`${windows_done} of ${count(windows)} windows`] : []),
    ...(waiting_for ? [`retrying (${waiting_for})`] : secondsLeft ? [`about ${duration(secondsLeft)} left`] : []),
  ].join(", ");
}

export function showProgress(read: () => Progress): () => void {
  return showStatus(async () => {
    const progress = read();
    return { ...progress, describe: (secondsLeft) => describeProgress(progress, secondsLeft) };
  });
}

/** Returns the function that stops the display. */
export function showStatus(
  read: () => Promise<{ fraction: number; phase: string; describe(secondsLeft?: number): string }>,
): () => void {
  const { stderr } = process;
  const bar = stderr.isTTY && process.env.TERM !== "dumb";
  let since: { time: number; fraction: number; phase: string } | undefined;
  let last = { time: 0, phase: "" };

  let state: "idle" | "reading" | "stopped" = "idle";

  const draw = ({ fraction, phase, describe }: Awaited<ReturnType<typeof read>>): void => {
    const now = Date.now();
    if (since?.phase !== phase && (phase === "searching" || phase === "labelling"))
      since = { time: now, fraction, phase };
    const gained = fraction - (since?.fraction ?? 1);
    const left =
      since && gained > 0.05 && fraction < 1 ? (((now - since.time) / 1000) * (1 - fraction)) / gained : undefined;
    const text = printable(describe(left));
    if (bar) {
      const filled = "#".repeat(Math.round(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, "-");
      stderr.write(`\r${shorten(`[${filled}] ${text}`, (stderr.columns || 80) - 1)}\x1b[K`);
    } else if (phase !== last.phase || now - last.time >= LINE_EVERY_MS) {
      stderr.write(`${text}\n`);
      last = { time: now, phase };
    }
  };
  const timer = setInterval(
    async () => {
      if (state !== "idle") return;
      state = "reading";
      // A display must never end a run. The run itself reports what is wrong with the lake.
      const status = await read().catch(() => undefined);
      if (state !== "reading") return;
      state = "idle";
      if (status) draw(status);
    },
    bar ? REDRAW_MS : 4 * REDRAW_MS,
  );
  return () => {
    state = "stopped";
    clearInterval(timer);
    if (bar) stderr.write("\r\x1b[K");
  };
}

interface Stoppable<Result> {
  report(): Result | Promise<Result>;
  result(): Promise<Result>;
  cancel(): Promise<void>;
}

/** Ctrl-C cancels a run that this process executes, and only stops watching one on a cluster. */
export function resultOrStop<Result>(
  { hasCluster }: { hasCluster: boolean },
  { name, inProcess }: { name?: string | undefined; inProcess?: boolean | undefined },
  handle: Stoppable<Result>,
  interrupted: Promise<void>,
  stopShowing: () => void,
): Promise<Result> {
  const afterInterrupt = interrupted.then(async () => {
    stopShowing();
    if (hasCluster && !inProcess) {
      log(`Stopped watching. The same command watches again, and \`smart-batching cancel ${name}\` stops the run.`);
      return handle.report();
    }
    log("Stopping: waiting for the requests in flight, which are paid for. Press Ctrl-C again to quit at once.");
    await handle.cancel();
    return handle.result();
  });
  return Promise.race([handle.result(), afterInterrupt]).finally(stopShowing);
}
