import type { RoundResult, Stop } from "../activities/steps.js";

export interface RoundsHost {
  round(): Promise<RoundResult>;
  /** Whether to start afresh, which bounds the history. All progress is in the lake. */
  shouldPause(): boolean;
  stopFor(error: unknown): Stop;
}

/** Puts questions to a model, a round at a time, until none is left. */
export async function runRounds(host: RoundsHost): Promise<{ stop?: Stop; paused?: true }> {
  while (!host.shouldPause()) {
    const { isDone, stop } = await host.round().catch((error: unknown): RoundResult => ({ stop: host.stopFor(error) }));
    if (stop) return { stop };
    if (isDone) return {};
  }
  return { paused: true };
}
