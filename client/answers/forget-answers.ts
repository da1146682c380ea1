// `--forget-answers`: drops stored answers, such as those to prompts that a server cut, so that they are asked anew.
import { z } from "zod";
import { whole } from "../../lib/input/values.js";
import { AnswerStore } from "../../lib/lake/answers/answer-store.js";
import { removeLabels } from "../../lib/lake/answers/label-tables.js";
import { questionOf, readLabelling } from "../../lib/lake/answers/saved-labels.js";
import type { Lake } from "../../lib/lake/lake.js";
import { withEngine } from "../../lib/lake/tables/publish.js";
import type { Question } from "../../lib/models/question.js";
import { promptTokensIn } from "../../lib/models/tokens.js";
import type { Context } from "../context.js";
import { itemsOf } from "./extraction/estimate.js";
import { type ExtractSettings, requestOf } from "./extraction/request.js";
import { type LabelSettings, labelRequestOf, questionsOf } from "./label-run.js";

export const forgetOptions = z.object({ forgetAnswers: whole(0, 10_000_000) });

export interface Forgotten {
  /** The stored answers that were dropped. */
  forgotten: number;
}

const isLongerThan = (tokens: number, question: Question): boolean => promptTokensIn(question.chat()) > tokens;

/** The rows that came from these answers go too. Those of the same days come back for nothing. */
export async function forgetLabelAnswers(
  context: Context,
  settings: LabelSettings,
  tokens: number,
): Promise<Forgotten> {
  const request = await labelRequestOf(context, settings);
  const { screen, labelling, instructions } = request;
  const keys = new Set<string>();
  const days = new Set<string>();
  for await (const questions of questionsOf(context, request, { ignoresLabels: true })) {
    for (const { key, pair } of questions.filter((question) => isLongerThan(tokens, question))) {
      keys.add(key);
      days.add(pair.date);
    }
  }
  const saved = await readLabelling(screen);
  if (saved && questionOf(saved) === questionOf(labelling))
    await withEngine(screen, (engine) => removeLabels(engine, screen, [...days]));
  return forget(screen.lake, instructions.answerSet, keys);
}

/** Each run of an extraction builds its rows anew, so only the answers need go. */
export async function forgetExtractionAnswers(
  context: Context,
  settings: ExtractSettings,
  tokens: number,
): Promise<Forgotten> {
  const request = await requestOf(context, settings);
  const keys = new Set<string>();
  for await (const items of itemsOf(context, request)) {
    for (const question of items.flatMap((item) => item.questions)) {
      if (isLongerThan(tokens, question)) keys.add(question.key);
    }
  }
  return forget(await context.openLake(), request.form.answerSet, keys);
}

async function forget(lake: Lake, answerSet: string, keys: ReadonlySet<string>): Promise<Forgotten> {
  const { signal } = new AbortController();
  return { forgotten: await AnswerStore.locked(lake, answerSet, signal, (store) => store.forget([...keys])) };
}
