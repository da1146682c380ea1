// One tiny question in a run's own shape, which finds a wrong model, path, key or schema before searches are paid for.
import { randomInt } from "node:crypto";
import { readLabelling } from "../../lib/lake/answers/saved-labels.js";
import type { RunFolder } from "../../lib/lake/runs/runs.js";
import type { Chat } from "../../lib/models/chat.js";
import { BadAnswer, type Question } from "../../lib/models/question.js";
import { namesServer } from "../../lib/models/server.js";
import type { ApiError } from "../../lib/paying/errors.js";
import { RetryLater } from "../../lib/paying/retry.js";
import { type Asker, askModel, NO_SERVER, TRIES_WITHOUT_SERVER } from "../../lib/questions/asking.js";
import { SUBJECT } from "../../lib/questions/labels/mask.js";
import { Instructions } from "../../lib/questions/labels/prompt.js";
import type { Stop } from "../steps.js";

/** The instructions and the schema of a run's questions. */
export interface Shape {
  chat(lines: readonly string[], complaint: string | undefined): Chat;
}

export interface ModelCheck {
  /** `unknown`: the server was busy or down, or the budget had no room. */
  result: "answered" | "refused" | "unknown";
  /** The server's words and the next step, unless it answered. */
  message?: string | undefined;
  fault?: ApiError["fault"] | undefined;
}

/** The answer is paid for and not stored, since only a new one shows that the model works now. */
export async function askTinyQuestion(asker: Asker, shape: Shape): Promise<ModelCheck> {
  const question = tinyQuestion(shape);
  const end = await askModel(asker, [question], { keep: async () => {}, isProven: false, startsAfresh: true });
  const failure = end.failures.get(question.key);
  if (end.refusal) return { result: "refused", message: end.stop?.message, fault: end.refusal.fault };
  if (failure && failure.reason !== "error") {
    const advice = "Check --model, and that the model can answer in JSON.";
    return { result: "refused", message: `The model failed a first, tiny question. ${failure.message} ${advice}` };
  }
  if (end.stop) return { result: "unknown", message: "The budget has no room for one question." };
  const trouble = failure ?? end.outage;
  return trouble ? { result: "unknown", message: trouble.message } : { result: "answered" };
}

/** Only the answer's shape is checked: a weak model may miss one quote, and still be of use. */
function tinyQuestion(shape: Shape): Question {
  // A gateway that caches answers must not have seen it.
  const lines = ["Passage:", `${SUBJECT} said that it sold ${randomInt(1000, 1_000_000)} units in the last quarter.`];
  const { required = [] } = shape.chat(lines, undefined).schema as { required?: string[] };
  return {
    key: "check",
    chat: (complaint) => shape.chat(lines, complaint),
    check(answer) {
      const lacking = required.find((key) => !Object.hasOwn(Object(answer), key));
      if (lacking !== undefined) throw new BadAnswer(`The answer lacked the key ${lacking}`);
    },
  };
}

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

async function leaveToAnotherWorker(folder: RunFolder): Promise<string> {
  const tries = await folder.learnt.update((learnt) => {
    learnt.triesWithoutModel = (learnt.triesWithoutModel ?? 0) + 1;
    return learnt.triesWithoutModel;
  });
  if (tries <= TRIES_WITHOUT_SERVER) throw new RetryLater(NO_SERVER, 200);
  return NO_SERVER;
}
