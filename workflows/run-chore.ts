import type { Steps } from "../activities/steps.js";

/** Batches between two fresh starts, which bounds the history. */
const BATCHES_AT_A_STRETCH = 500;

export interface ChoreInput {
  id: string;
  batches: number;
  lanes: number;
  from?: number;
}

/** Returns where to go on from, if batches are left. */
export async function runChore(
  step: Steps["runChoreBatch"],
  { id, batches, lanes, from = 0 }: ChoreInput,
): Promise<number | undefined> {
  const until = Math.min(batches, from + BATCHES_AT_A_STRETCH);
  let next = from;
  const lane = async (): Promise<void> => {
    while (next < until) await step(id, next++);
  };
  const failure = (await Promise.allSettled(Array.from({ length: lanes }, lane))).find(
    (result) => result.status === "rejected",
  );
  if (failure) throw failure.reason;
  return until < batches ? until : undefined;
}
