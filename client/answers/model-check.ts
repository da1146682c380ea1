// Refuses a model that cannot do the work, before a command changes or buys anything.

import { InputError } from "../../lib/basics/errors.js";
import { AnswerStore } from "../../lib/lake/answers/answer-store.js";
import type { Model } from "../../lib/models/model.js";
import { proveServer } from "../../lib/models/server.js";
import { askTinyQuestion, type ModelCheck, type Shape } from "../../lib/questions/tiny-question.js";
import type { Context } from "../context.js";

interface ModelUse {
  model: Model;
  questions: Shape & { answerSet: string };
  maxUsd: number | undefined;
  /** Whether the command pays for searches before it comes to the model. */
  searchesFirst: boolean;
}

/** The address and the key are tried for nothing. Questions that this model has never answered get one paid try. */
export async function proveModel(context: Context, use: ModelUse): Promise<void> {
  const warning = await proveServer(context.env, use.model.name);
  if (warning) context.log(`Warning: ${warning}`);
  const lake = await context.findLake();
  if (lake && (await new AnswerStore(lake, use.questions.answerSet).hasAny())) return;
  const { result, message, fault } = await tryModel(context, use);
  // Without searches at stake, used-up credit ends the run like any other failure.
  if (result === "refused" && (use.searchesFirst || fault !== "no_credit")) throw new InputError(message);
}

/** Charges the command's account, which its run takes over. */
export async function tryModel(
  context: Context,
  { model, questions, maxUsd }: Omit<ModelUse, "searchesFirst">,
): Promise<ModelCheck> {
  const asker = {
    lake: await context.findOrCreateLake(),
    env: context.env,
    model,
    account: context.account,
    maxUsd,
    tries: undefined,
    signal: new AbortController().signal,
    isStopped: () => false,
  };
  return askTinyQuestion(asker, questions);
}
