// What every step that asks a model does: take the answers that the lake has, and pay only for the others.

import { isDeepStrictEqual } from "node:util";
import type { Env } from "../basics/env.js";
import { type Shared, sharedInGroups } from "../basics/shared.js";
import { AnswerStore } from "../lake/answers/answer-store.js";
import type { Lake } from "../lake/lake.js";
import { ChatClient } from "../models/chat.js";
import { habitsSchema } from "../models/habits.js";
import type { Model } from "../models/model.js";
import type { Failure, Question } from "../models/question.js";
import { Round, type RoundEnd, type RoundOptions } from "../models/round.js";
import { adviceOn, modelServer, namesServer } from "../models/server.js";
import type { Account } from "../paying/account.js";
import type { Payer } from "../paying/caller.js";
import type { ApiError } from "../paying/errors.js";
import { paceSchema } from "../paying/pace.js";
import { Pacer } from "../paying/pacer.js";
import type { Stop } from "../paying/pay.js";
import {
  briefly,
  type Patience,
  type RetryLater,
  retryLater,
  type Tries,
  withOneMoreFailure,
} from "../paying/retry.js";
import { hashOf } from "../storage/files.js";

/** A slow model's answers are published, and other runs get their turn, at least this often. */
const ROUND_MS = 180_000;
/** Of ten replies. A busy host refuses a few whatever the rate, and has no firewall that would then block. */
const REFUSALS_BY_CHANCE = 3;
const STOP_CHECK_MS = 100;
/** A worker without the server hands the step back a few times, since another may have it. */
const FOR_ANOTHER_WORKER: Patience = { ...briefly(13), firstPauseMs: 200, longestPauseMs: 200 };
const NO_SERVER = "The worker has no model server. Set OPENAI_BASE_URL where it runs, and start it again.";

export interface Asker extends Pick<Payer, "signal" | "isStopped" | "observe" | "background"> {
  lake: Lake;
  env: Env;
  model: Model;
  account: Shared<Account>;
  maxUsd: number | undefined;
  /** How the step's earlier attempts failed. */
  tries: Tries | undefined;
  /** Told of each new answer, once it is stored. */
  onAnswer?(): Promise<void>;
}

/** A question in neither map was not reached, and belongs to the next round unless there is a `stop`. */
export interface Answers {
  answers: Map<string, unknown>;
  failures: Map<string, Failure>;
  /** How many of the answers are new. */
  paid: number;
  stop?: Stop | undefined;
  refusal?: RoundEnd["refusal"];
  /** For the step to throw, once it has published the answers. */
  retry?: RetryLater | undefined;
}

const heldBySet = new Map<string, Map<string, unknown>>();

/** Paid answers that are not stored yet. Those that the disk refuses wait here for this process's next round. */
function heldAnswers(lake: Lake, answerSet: string): Map<string, unknown> {
  const held = heldBySet.get(lake.where(answerSet)) ?? new Map<string, unknown>();
  heldBySet.set(lake.where(answerSet), held);
  return held;
}

/** Asks in the order given. `answerSet` names the model and all that the questions' keys leave out, such as the instructions. */
export function answerQuestions(asker: Asker, answerSet: string, questions: readonly Question[]): Promise<Answers> {
  return AnswerStore.locked(asker.lake, answerSet, asker.signal, async (store) => {
    const held = heldAnswers(asker.lake, answerSet);
    const storeHeld = async (key: string): Promise<void> => {
      await store.keep(key, held.get(key));
      held.delete(key);
    };
    await Promise.all([...held.keys()].map(storeHeld));
    const answers = await store.find(questions.map(({ key }) => key));
    const open = new Map<string, Question>();
    for (const question of questions) {
      if (!answers.has(question.key) && !open.has(question.key)) open.set(question.key, question);
    }
    const obstacle = open.size > 0 ? obstacleFor(asker) : {};
    if (obstacle) return { answers, failures: new Map(), paid: 0, ...obstacle };

    const known = answers.size;
    const keep = async (key: string, answer: unknown): Promise<void> => {
      held.set(key, answer);
      await storeHeld(key);
      answers.set(key, answer);
      await asker.onAnswer?.();
    };
    const { failures, stop, outage, refusal } = await askModel(asker, [...open.values()], {
      keep,
      isProven: await store.hasAny(),
    });
    const paid = answers.size - known;
    const waiting = outage && !stop ? afterOutage(outage, paid > 0 ? undefined : asker.tries) : {};
    return { answers, failures, paid, stop, refusal, ...waiting };
  });
}

interface Manner extends Pick<RoundOptions, "keep" | "isProven"> {
  /** Tries the settings that the server has refused before, in case it takes them now. */
  startsAfresh?: boolean;
}

/** One round, in the way that the model is known to need. What it shows of that is kept for later ones. */
export async function askModel(asker: Asker, questions: readonly Question[], manner: Manner): Promise<RoundEnd> {
  const { http, origin } = modelServer(asker.env);
  const stem = `state/models/${hashOf([origin, asker.model.name])}`;
  const saved = asker.lake.records.shared(`${stem}-habits.json`, habitsSchema);
  const before = await saved.read();
  const habits = { ...before, refused: manner.startsAfresh ? [] : [...before.refused] };
  let wasAnswered = false;
  const round = new Round(questions, {
    client: new ChatClient(http, asker.model, habits),
    payer: payerFor(asker, `${stem}.json`),
    deadline: Date.now() + ROUND_MS,
    isProven: manner.isProven,
    keep(key, answer) {
      wasAnswered = true;
      return manner.keep(key, answer);
    },
  });
  const end = await round.run().finally(() => http.close());
  // Only an answer shows that a refusal was about the setting.
  if (wasAnswered && !isDeepStrictEqual(habits, before)) await saved.update((state) => Object.assign(state, habits));
  return end;
}

function obstacleFor({ env, model, maxUsd, tries }: Asker): Pick<Answers, "stop" | "retry"> | undefined {
  if (maxUsd !== undefined && !model.price) {
    const message = "The budget cannot bind a model whose price is not known. Give --model-price IN,OUT.";
    return { stop: { reason: "failed", message } };
  }
  return namesServer(env) ? undefined : withoutServer(withOneMoreFailure(tries));
}

export function withoutServer(tries: Tries): Pick<Answers, "stop" | "retry"> {
  const retry = retryLater(tries, new Error(NO_SERVER), FOR_ANOTHER_WORKER);
  return retry ? { retry } : { stop: { reason: "failed", message: NO_SERVER } };
}

function afterOutage(error: ApiError, tries: Tries | undefined): Pick<Answers, "stop" | "retry"> {
  const retry = retryLater(withOneMoreFailure(tries), error);
  return retry ? { retry } : { stop: { reason: "failed", message: adviceOn(error) } };
}

/** Each model of each server has a rate limit of its own, which all of the lake's runs share. */
function payerFor(asker: Asker, paceKey: string): Payer {
  const { lake, model, maxUsd, signal, observe, background = false } = asker;
  const pace = lake.records.shared(paceKey, paceSchema);
  let last = { at: 0, isStopped: false as boolean | Promise<boolean> };
  const isStopped = (): boolean | Promise<boolean> => {
    if (Date.now() - last.at > STOP_CHECK_MS) last = { at: Date.now(), isStopped: asker.isStopped() };
    return last.isStopped;
  };
  return {
    pacer: new Pacer(sharedInGroups(pace), REFUSALS_BY_CHANCE),
    account: sharedInGroups(asker.account),
    limits: { requestsPerMinute: model.requestsPerMinute, maxWorkers: model.workers, maxUsd, batch: false },
    signal,
    observe,
    background,
    isStopped,
    lackOfRoom: () => lake.scratch.disk.lackOfRoom(),
  };
}
