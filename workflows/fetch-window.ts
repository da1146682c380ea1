// Orchestration, written once: Temporal, `--in-process` and the library all run these functions. They must stay
// deterministic, and a change to the order of their steps needs `patched`; the recorded histories test for that.
import type { FetchSteps, JobRef, StepResult, Stop, TaskRef } from "../activities/steps.js";

export interface WindowInput extends JobRef {
  places: number;
}

export interface WindowHost {
  steps: FetchSteps;
  /** Whether to pause at the next quiet moment. All progress is in the store, so a fresh start needs no cursor. */
  shouldPause(): boolean;
  /** What a step's error means for the run. */
  stopFor(error: unknown): Stop;
}

/** Fetches one job: asks for the tasks that are ready and runs them, until there are none. */
export async function fetchWindow(host: WindowHost, input: WindowInput): Promise<{ stop?: Stop; paused?: true }> {
  const { places, ...job } = input;
  while (!host.shouldPause()) {
    const round = await attempt(host, host.steps.planRound(job));
    const stop = round.stop ?? (await runTasks(host, job, round.next, places));
    if (stop) return { stop };
    if (round.next.length === 0) return {};
  }
  return { paused: true };
}

/** Never rejects, so that no failure is left without a handler while other steps are awaited. */
function attempt(host: WindowHost, step: Promise<StepResult>): Promise<StepResult> {
  return step.catch((error: unknown) => ({ next: [], stop: host.stopFor(error) }));
}

/** Runs tasks and all that follows from them, heaviest first. What is in flight is always awaited. */
async function runTasks(host: WindowHost, job: JobRef, tasks: TaskRef[], places: number): Promise<Stop | undefined> {
  let queue = [...tasks];
  let stop: Stop | undefined;
  let [running, naming, allowed] = [0, 0, places];
  let wake = (): void => {};

  const start = async (task: TaskRef): Promise<void> => {
    const alone = allowed === 1;
    const names = Number(task.step === "lookUpNames");
    [running, naming] = [running + 1, naming + names];
    const result = await attempt(host, host.steps[task.step](job, task));
    [running, naming] = [running - 1, naming - names];
    if (result.stop?.reason === "budget" && !alone) {
      // Requests in flight have reserved more than they will cost, so this one may fit once they are back.
      allowed = Math.max(1, running);
      queue.push(task);
    } else {
      allowed = Math.min(places, allowed + 1);
      if (result.stop && (!stop || stop.reason === "budget")) stop = result.stop;
      queue.push(...result.next);
    }
    queue.sort((a, b) => b.weight - a.weight);
    wake();
  };

  for (;;) {
    // Names are free, and the rows that the budget did pay for need them.
    if (stop) queue = stop.reason === "budget" ? queue.filter(({ step }) => step === "lookUpNames") : [];
    if (host.shouldPause()) queue = [];
    // One place goes to names, which so use the rate that slow searches leave idle, and do not lengthen the tail.
    if (naming === 0 && places > 8 && queue.at(-1)?.step === "lookUpNames") queue.unshift(...queue.splice(-1));
    for (const task of queue.splice(0, Math.max(0, allowed - running))) void start(task);
    if (running === 0) return stop;
    await new Promise<void>((resolve) => {
      wake = resolve;
    });
  }
}
