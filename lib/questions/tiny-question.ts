// One tiny question in a run's own shape, which finds a wrong model, path, key or schema before searches are paid for.
import { randomInt } from "node:crypto";
import type { Chat } from "../models/chat.js";
import { BadAnswer, type Question } from "../models/question.js";
import type { ApiError } from "../paying/errors.js";
import { type Asker, askModel } from "./asking.js";
import { SUBJECT } from "./labels/mask.js";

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
