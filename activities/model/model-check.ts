// Tries a run's model before its first search.

import { readLabelling } from "../../lib/lake/answers/saved-labels.js";
import type { RunFolder } from "../../lib/lake/runs/runs.js";
import { namesServer } from "../../lib/models/server.js";
import { type Asker, withoutServer } from "../../lib/questions/asking.js";
import { Instructions } from "../../lib/questions/labels/prompt.js";
import { askTinyQuestion } from "../../lib/questions/tiny-question.js";
import type { Stop } from "../steps.js";

/** For a labelled run that is about to search. Returns its stop, if the model is refused. Safe to repeat. */
export function checkRunsModel(
  folder: RunFolder,
  step: Pick<Asker, "env" | "signal" | "observe">,
): Promise<Stop | undefined> {
  const { lake } = folder.screen;
  return lake.locked(folder.key("model-check.lock"), async () => {
    const { modelCheck } = await folder.learnt.read();
    const refusal = modelCheck ? modelCheck.refusal : await refusalFor(folder, step);
    await folder.learnt.update((learnt) => {
      learnt.modelCheck = { refusal };
    });
    return refusal === undefined ? undefined : { reason: "failed", message: refusal };
  });
}

async function refusalFor(
  folder: RunFolder,
  step: Pick<Asker, "env" | "signal" | "observe">,
): Promise<string | undefined> {
  const { screen, account } = folder;
  const labelling = await readLabelling(screen);
  // The command that started the run may have asked already.
  if (!labelling?.model || (await account.read()).model) return undefined;
  if (!namesServer(step.env)) return leaveToAnotherWorker(folder);
  const asker = {
    ...step,
    lake: screen.lake,
    model: labelling.model,
    account,
    maxUsd: (await folder.read()).screen.limits.maxUsd,
    tries: undefined,
    isStopped: () => folder.isCancelled(),
  };
  const { result, message } = await askTinyQuestion(asker, new Instructions(labelling));
  // A worker that is shutting down leaves the check to the next.
  if (!(await folder.isCancelled())) step.signal.throwIfAborted();
  return result === "refused" ? message : undefined;
}

async function leaveToAnotherWorker(folder: RunFolder): Promise<string | undefined> {
  const attempts = await folder.learnt.update((learnt) => {
    learnt.triesWithoutModel = (learnt.triesWithoutModel ?? 0) + 1;
    return learnt.triesWithoutModel;
  });
  const { retry, stop } = withoutServer({ since: Date.now(), attempts, strikes: 0 });
  if (retry) throw retry;
  return stop?.message;
}
