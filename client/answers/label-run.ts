// `label`: a run that searches nothing, and labels the chunks that a screen has.

import type { z } from "zod";
import { InputError } from "../../lib/basics/errors.js";
import type { OptionNamer } from "../../lib/input/options.js";
import { parseOptions } from "../../lib/input/options.js";
import { checkRange, whole } from "../../lib/input/values.js";
import { AnswerStore } from "../../lib/lake/answers/answer-store.js";
import { type Labelling, questionOf, readLabelling } from "../../lib/lake/answers/saved-labels.js";
import { readLedger } from "../../lib/lake/runs/ledger.js";
import { beginRun } from "../../lib/lake/runs/runs.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { partNames } from "../../lib/lake/tables/parts.js";
import type { Model } from "../../lib/models/model.js";
import { type Estimate, estimate, sizeOf } from "../../lib/models/question.js";
import { dateOf, span, type Window, windowOf } from "../../lib/planning/windows.js";
import { nextQuestions, PAIRS_A_ROUND } from "../../lib/questions/labels/next-questions.js";
import { ANSWER_TOKENS, Instructions, type LabelQuestion } from "../../lib/questions/labels/prompt.js";
import type { Context } from "../context.js";
import { executesHere } from "../durable.js";
import { optionsSchema, type Settings } from "../options/settings.js";
import type { RunHandle } from "../runs/run-handle.js";
import { launch } from "../runs/start.js";
import { checkModel, keepLabelling, labellingFor, withLabels } from "./screen-labels.js";

const labelOptionsSchema = optionsSchema.extend({ limit: whole(1, 1_000_000_000).optional() });

export type LabelSettings = z.infer<typeof labelOptionsSchema>;

/** `nameOption` says how the user would call an option. */
export function parseLabelSettings(options: object, nameOption: OptionNamer): LabelSettings {
  const settings = parseOptions(labelOptionsSchema, options, nameOption);
  // Here the only requests are the model's.
  const modelWorkers = settings.modelWorkers ?? settings.maxWorkers;
  return { ...settings, ...(modelWorkers && { modelWorkers }) };
}

interface Request {
  screen: ScreenFolder;
  labelling: Labelling & { model: Model };
  instructions: Instructions;
  window: Window;
}

export async function labelRequestOf(context: Context, settings: LabelSettings): Promise<Request> {
  const screen = new ScreenFolder(await context.openLake(), settings.name ?? "");
  await screen.require();
  const labelling = await labellingFor(context, screen.name, await withLabels(settings));
  if (!labelling) throw new InputError("Give the labels with --labels FILE, and the model with --model NAME.");
  const { model } = labelling;
  if (!model) throw new InputError("Name the model with --model, as its server knows it.");
  const months = await partNames(screen, "chunks");
  if (months.length === 0) {
    throw new InputError(`The screen "${screen.name}" has no chunks to label. Fetch some with \`smart-batching run\`.`);
  }
  const instructions = new Instructions(labelling);
  return { screen, labelling: { ...labelling, model }, instructions, window: await rangeOf(screen, settings) };
}

/** All that the screen has asked for, unless dates narrow it. */
export async function rangeOf(
  screen: ScreenFolder,
  { startDate, endDate }: Pick<Settings, "startDate" | "endDate">,
): Promise<Window> {
  checkRange(startDate, endDate);
  const windows = (await readLedger(screen)).flatMap(({ cells, gaps }) =>
    [...cells, ...gaps].map((cell) => cell.window),
  );
  const all = windows.length > 0 ? span(windows) : { start: 0, end: Date.now() / 1000 };
  const [first, last] = [dateOf(all.start), dateOf(all.end)];
  if ((startDate ?? first) > last || (endDate ?? last) < first) {
    throw new InputError(`The screen "${screen.name}" has chunks from ${first} to ${last}. Give dates within that.`);
  }
  return windowOf(startDate ?? first, endDate ?? last);
}

export async function startLabelling(given: Context, settings: LabelSettings): Promise<RunHandle> {
  // The workers of local screens need no Bigdata.com key, and neither does this.
  const context = given.for("local");
  const { screen, labelling, window } = await labelRequestOf(context, settings);
  const { maxUsd, limit } = settings;
  await checkModel(context, labelling, { maxUsd, asksHere: executesHere(context, settings), searchesFirst: false });
  const saved = await screen.require();
  if (saved.limits.maxUsd !== undefined && !labelling.model.price && !labelling.isPaused) {
    context.log("Note: the screen's runs have a budget, so they can label only once --model-price is given.");
  }
  const { requestsPerMinute, maxWorkers } = saved.limits;
  const asked = { ...saved, service: context.service, limits: { requestsPerMinute, maxWorkers, maxUsd, batch: false } };
  return launch(context, screen.name, settings, async (engine) => {
    await context.createLake();
    await keepLabelling(context, screen, labelling);
    const request = { engine, screen: asked, window, limit, question: questionOf(labelling) };
    const { folder, resumed } = await beginRun(screen, { kind: "label", ...request });
    if (resumed) context.log(`Going on with run ${folder.id}, which is still open.`);
    await context.handOverSpend(folder.account);
    return folder;
  });
}

export interface LabelEstimate extends Estimate {
  /** Those that would get a label. All but `requests` of them are copies, or were answered before. */
  pairs: number;
}

/** Sends the model nothing, and changes neither the screen nor its labels. */
export async function estimateLabelling(context: Context, settings: LabelSettings): Promise<LabelEstimate> {
  const request = await labelRequestOf(context, settings);
  const { screen, labelling, instructions } = request;
  const saved = await readLabelling(screen);
  const ignoresLabels = !saved || questionOf(saved) !== questionOf(labelling);
  const store = new AnswerStore(screen.lake, instructions.answerSet);
  const toAsk = new Set<string>();
  let pairs = 0;
  let characters = 0;
  for await (const questions of questionsOf(context, request, { ignoresLabels, limit: settings.limit })) {
    const answers = await store.find(questions.map(({ key }) => key));
    for (const question of questions) {
      if (answers.has(question.key) || toAsk.has(question.key)) continue;
      toAsk.add(question.key);
      characters += sizeOf(question.chat());
    }
    pairs += questions.length;
  }
  return { pairs, ...estimate(labelling.model, { requests: toAsk.size, characters }, ANSWER_TOKENS) };
}

/** The questions that a run would come to, a round's worth at a time. */
export async function* questionsOf(
  context: Context,
  { screen, instructions, window }: Request,
  { ignoresLabels, limit }: { ignoresLabels: boolean; limit?: number | undefined },
): AsyncGenerator<LabelQuestion[]> {
  const lookUps = await context.lookUps(await screen.require());
  const selection = { window, isShuffled: limit !== undefined, ignoresLabels, after: "" };
  for (let left = limit ?? Number.POSITIVE_INFINITY; ; ) {
    const questions = await nextQuestions(screen, instructions, selection, Math.min(PAIRS_A_ROUND, left), lookUps);
    const last = questions.at(-1);
    if (!last) return;
    yield questions;
    left -= questions.length;
    selection.after = last.pair.position;
  }
}
