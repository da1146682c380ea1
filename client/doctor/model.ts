// Asks the model one tiny question, with the labels that it is to give.

import { InputError } from "../../lib/basics/errors.js";
import { type Labelling, readLabelling } from "../../lib/lake/answers/saved-labels.js";
import { screenFolders } from "../../lib/lake/screens.js";
import type { Model } from "../../lib/models/model.js";
import { proveServer } from "../../lib/models/server.js";
import { Instructions } from "../../lib/questions/labels/prompt.js";
import { tryModel } from "../answers/model-check.js";
import { withLabels } from "../answers/screen-labels.js";
import type { Context } from "../context.js";
import { modelOf } from "../options/labels.js";
import type { Settings } from "../options/settings.js";
import { differs, type Finding, holds, MOST_USD, type Outcome, sentence, unknown } from "./check.js";

const ANY_LABELS = [{ name: "Sales", description: "The passage gives the company's sales." }];
const CHECK = { name: "model", ifNot: "A run with labels stops before its first search. A night still fetches." };

type WithModel = Labelling & { model: Model };

export async function checkModel(
  context: Context,
  settings: Settings,
): Promise<{ outcome: Outcome; obstacle?: InputError }> {
  const labellings = await labellingsToTry(context, await withLabels(settings));
  if (labellings.length === 0) {
    const finding = unknown("No model is named. To try one, give a screen file or --model NAME.");
    return { outcome: { ...CHECK, ...finding } };
  }
  try {
    const findings: Finding[] = [];
    for (const labelling of labellings) findings.push(await findingFor(context, labelling));
    const worst =
      findings.find(({ status }) => status === "differs") ?? findings.find(({ status }) => status !== "holds");
    return { outcome: { ...CHECK, ...(worst ?? holds(findings.map(({ seen }) => seen).join(" "))) } };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { outcome: { ...CHECK, ...differs(error.message) }, obstacle: error };
  }
}

/** The model that the command names, or else each that labels a saved screen. */
async function labellingsToTry(context: Context, settings: Settings): Promise<WithModel[]> {
  const model = modelOf(settings);
  const labels = Array.isArray(settings.labels) ? settings.labels : ANY_LABELS;
  if (model) return [{ theme: settings.theme, labels, model }];
  // What is wrong with the lake is for its own check to report.
  const lake = await context.findLake().catch(() => undefined);
  const byModel = new Map<string, WithModel>();
  for (const screen of lake ? await screenFolders(lake) : []) {
    const saved = await readLabelling(screen);
    if (saved?.model && !saved.isPaused) byModel.set(saved.model.name, { ...saved, model: saved.model });
  }
  return [...byModel.values()];
}

async function findingFor(context: Context, labelling: WithModel): Promise<Finding> {
  const { model } = labelling;
  const warning = await proveServer(context.env, model.name);
  const questions = new Instructions(labelling);
  const { result, message = "" } = await tryModel(context, { model, questions, maxUsd: MOST_USD });
  if (result === "refused") throw new InputError(message);
  if (warning) return differs(warning);
  if (result === "unknown") return unknown(`${sentence(message)} Try again later.`);
  return holds(`${model.name} answered a question in the shape of its labels.`);
}
