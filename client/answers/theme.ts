// `theme`: a model drafts labels and their search texts. It is one question, so it needs no workflow.

import { existsSync } from "node:fs";
import { z } from "zod";
import type { Attempt } from "../../activities/steps.js";
import { InputError } from "../../lib/basics/errors.js";
import type { OptionNamer } from "../../lib/input/options.js";
import { readTextFile } from "../../lib/input/text.js";
import { flag, words } from "../../lib/input/values.js";
import { AnswerStore } from "../../lib/lake/answers/answer-store.js";
import type { Label } from "../../lib/lake/answers/saved-labels.js";
import type { Model } from "../../lib/models/model.js";
import { adviceOn, proveServer } from "../../lib/models/server.js";
import { accountSchema, tidy } from "../../lib/paying/account.js";
import { type Answers, answerQuestions } from "../../lib/questions/asking.js";
import { screenFileOf, ThemeQuestion } from "../../lib/questions/labels/theme.js";
import { checkOutput, writeOutputText } from "../../lib/storage/output.js";
import { retryingTask } from "../../workflows/in-process.js";
import type { Context } from "../context.js";
import { labelShape } from "../options/labels.js";
import { parseWithModel, requireModel, stemOf } from "../options/model.js";

const optionsSchema = z.strictObject({ theme: labelShape.theme, out: words.optional(), force: flag.optional() });

export interface ThemeDraft {
  /** Only a complete one has labels, and is written. */
  status: "complete" | "incomplete" | "failed";
  theme: string;
  labels: Label[];
  out: string | null;
  /** Null without a price. */
  cost_usd: number | null;
  error: string | null;
}

export async function draftTheme(context: Context, options: object, nameOption: OptionNamer): Promise<ThemeDraft> {
  const { theme: text, out, force, ...settings } = parseWithModel(optionsSchema, options, nameOption);
  const model = requireModel(settings);
  const question = new ThemeQuestion(text, model.name);
  const { theme, key } = question;
  const lake = await context.findLake();
  const fileOf = (answer: unknown): string =>
    screenFileOf({
      ...settings,
      name: stemOf(out ?? "", "theme"),
      theme,
      labels: question.check(answer),
      model: model.name,
    });
  const checkUnedited = (answer: unknown): void => {
    if (!out || force || !existsSync(out)) return;
    const present = readTextFile(out);
    if (present === "" || (answer !== undefined && present === fileOf(answer))) return;
    throw new InputError(
      `${out} exists, and may hold your edits. Choose another ${nameOption("out")}, or add ${nameOption("force")}.`,
    );
  };

  if (out && /\.json$/i.test(out))
    throw new InputError(`The draft is YAML, with comments. Give ${nameOption("out")} a name that ends in .yaml.`);
  if (out) checkOutput(out, lake);
  const stored = lake && (await new AnswerStore(lake, question.answerSet).find([key])).get(key);
  checkUnedited(stored);
  const warning = stored === undefined && (await proveServer(context.env, model.name));
  if (warning) context.log(`Warning: ${warning}`);

  const { answers, failures, stop, refusal, usd } = await ask(context, question, model, settings.maxUsd);
  if (refusal && refusal.fault !== "no_credit") throw new InputError(adviceOn(refusal));
  const rejection = failures.get(key);
  if (rejection?.reason === "rejected") throw new InputError(`${rejection.message} Check ${nameOption("model")}.`);
  const draft = { theme, labels: [], out: null, cost_usd: model.price ? usd : null };
  const answer = answers.get(key);
  if (answer === undefined) {
    const overBudget = `The budget cannot cover the most that the request may cost. Raise ${nameOption("maxUsd")}.`;
    const failure = failures.get(key);
    const noAnswer = failure && `${failure.message} Give the command again, or try a larger model.`;
    const error = stop?.reason === "budget" ? overBudget : (noAnswer ?? stop?.message ?? "It was cancelled.");
    return { status: stop?.reason === "failed" ? "failed" : "incomplete", ...draft, error };
  }
  // The model may have taken minutes.
  checkUnedited(answer);
  if (out) await writeOutputText(out, lake, fileOf(answer));
  return { status: "complete", ...draft, labels: question.check(answer), out: out ?? null, error: null };
}

async function ask(
  context: Context,
  question: ThemeQuestion,
  model: Model,
  maxUsd: number | undefined,
): Promise<Answers & { usd: number }> {
  const lake = await context.createLake();
  // One account for each theme, so that a budget holds however many tries it takes.
  const account = lake.records.shared(`state/themes/${question.answerSet}-${question.key}.json`, accountSchema);
  const before = (await account.read()).confirmed.usd;
  const answers = await context.inBackground((signal) => {
    const attempt = async (_: undefined, { tries }: Attempt): Promise<Answers> => {
      const asker = { lake, env: context.env, model, account, maxUsd, tries, signal, isStopped: () => false };
      const result = await answerQuestions(asker, question.answerSet, [question]);
      if (!result.retry) return result;
      context.log(`${result.retry.message}. Trying again.`);
      throw result.retry;
    };
    return retryingTask(attempt, signal)(undefined, {});
  });
  return { ...(answers as Answers), usd: tidy((await account.read()).confirmed.usd - before) };
}
