// Orchestration, written once: Temporal, `--in-process` and the library all run these functions. They must stay
// deterministic, and a change to the order of their steps needs `patched`; the recorded histories test for that.
import type { FetchSteps, JobRef, StepResult, Stop, TaskRef } from "../activities/steps.js";

/** With no more slots than these, none is set aside for names. */
const FEW_SLOTS = 8;

export interface JobInput extends JobRef {
  /** The slots: how many tasks may be in flight. Histories have this name. */
  places: number;
}

export interface JobHost {
  steps: FetchSteps;
  /** Whether to pause at the next quiet moment. All progress is in the store, so a fresh start needs no cursor. */
  shouldPause(): boolean;
  /** What a step's error means for the run. */
  stopFor(error: unknown): Stop;
}

/** Fetches one job: asks for the tasks that are ready and runs them, until there are none. */
export async function fetchJob(host: JobHost, input: JobInput): Promise<{ stop?: Stop; paused?: true }> {
  const { places: slots, ...job } = input;
  while (!host.shouldPause()) {
    const wave = await attempt(host, host.steps.planRound(job));
    const stop = wave.stop ?? (await runTasks(host, job, wave.next, slots));
    if (stop) return { stop };
    if (wave.next.length === 0) return {};
  }
  return { paused: true };
}

/** Never rejects, so that no failure is left without a handler while other steps are awaited. */
function attempt(host: JobHost, step: Promise<StepResult>): Promise<StepResult> {
  return step.catch((error: unknown) => ({ next: [], stop: host.stopFor(error) }));
}

/** Runs tasks and all that follows from them, heaviest first. What is in flight is always awaited. */
async function runTasks(host: JobHost, job: JobRef, tasks: TaskRef[], slots: number): Promise<Stop | undefined> {
  let queue = [...tasks];
  const inFlight: TaskRef[] = [];
  /** How many may be in flight. It falls while the budget is short. */
  let allowed = slots;
  let stop: Stop | undefined;
  let wake = (): void => {};

  /** Requests in flight have reserved more than they will cost, so the task may fit the budget once they are back. */
  const putBack = (task: TaskRef): void => {
    allowed = Math.max(1, inFlight.length);
    queue.push(task);
  };

  const accept = (result: StepResult): void => {
    allowed = Math.min(slots, allowed + 1);
    // A failure or a cancellation matters more than the budget.
    if (result.stop && (!stop || stop.reason === "budget")) stop = result.stop;
    queue.push(...result.next);
  };

  const start = async (task: TaskRef): Promise<void> => {
    const isAlone = allowed === 1;
    inFlight.push(task);
    const result = await attempt(host, host.steps[task.step](job, task));
    inFlight.splice(inFlight.indexOf(task), 1);
    if (result.stop?.reason === "budget" && !isAlone) putBack(task);
    else accept(result);
    queue.sort((a, b) => b.weight - a.weight);
    wake();
  };

  const stillWanted = (): TaskRef[] => {
    if (host.shouldPause()) return [];
    if (!stop) return queue;
    // Names are free, and the rows that the budget did pay for need them.
    return stop.reason === "budget" ? queue.filter(isForNames) : [];
  };

  /** Names so use the rate that slow searches leave idle, and do not lengthen the tail. */
  const giveNamesOneSlot = (): void => {
    const lightest = queue.at(-1);
    if (slots <= FEW_SLOTS || inFlight.some(isForNames) || !lightest || !isForNames(lightest)) return;
    queue.pop();
    queue.unshift(lightest);
  };

  for (;;) {
    queue = stillWanted();
    giveNamesOneSlot();
    const freeSlots = Math.max(0, allowed - inFlight.length);
    for (const task of queue.splice(0, freeSlots)) void start(task);
    if (inFlight.length === 0) return stop;
    await new Promise<void>((resolve) => {
      wake = resolve;
    });
  }
}

const isForNames = ({ step }: TaskRef): boolean => step === "lookUpNames";
