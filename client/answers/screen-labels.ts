// The client's side of a screen's labels and model: checking them before anything is spent, and saving them.
import { isDeepStrictEqual } from "node:util";
import { InputError } from "../../lib/basics/errors.js";
import { type Labelling, questionOf, readLabelling, saveLabelling } from "../../lib/lake/answers/saved-labels.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import type { Context } from "../context.js";
import { checkPriced, modelOf } from "../options/labels.js";
import { readScreenFile, type Settings } from "../options/settings.js";

/** Reads the labels' file, if one is named. Where the settings define a screen, the labels' texts are searched too. */
export async function withLabels(given: Settings): Promise<Settings> {
  const settings = typeof given.labels === "string" ? await withLabelsFile(given, given.labels) : given;
  const texts = Array.isArray(settings.labels) ? settings.labels.flatMap(({ text }) => text ?? []) : [];
  const definesScreen = !settings.plan && (settings.universe ?? settings.text);
  return definesScreen && texts.length > 0 ? { ...settings, text: [...(settings.text ?? []), ...texts] } : settings;
}

/** A whole screen file serves too. What it says of the model holds unless another one is named. */
async function withLabelsFile(settings: Settings, path: string): Promise<Settings> {
  const file = await readScreenFile(path, "labels file");
  const { theme, labels, model, modelPrice, modelRequestsPerMinute, modelWorkers } = file;
  if (!Array.isArray(labels)) {
    throw new InputError(
      `${path} lists no labels. It needs "labels:", and under that a name and a description for each.`,
    );
  }
  const isOtherModel = model !== undefined && (settings.model ?? model) !== model;
  const ofModel = isOtherModel ? {} : { model, modelPrice, modelRequestsPerMinute, modelWorkers };
  return { theme, ...ofModel, ...settings, labels };
}

/** The screen's labelling as the command would leave it. The settings have been through `withLabels`. */
export async function labellingFor(context: Context, name: string, settings: Settings): Promise<Labelling | undefined> {
  const lake = await context.findLake();
  const saved = lake && (await readLabelling(new ScreenFolder(lake, name)));
  const given = Array.isArray(settings.labels) ? settings.labels : undefined;
  const labels = given ?? saved?.labels;
  const model = modelOf(settings, saved?.model);
  if (!labels) {
    if (!model) return undefined;
    throw new InputError(
      `The screen "${name}" has no labels for the model to give. Add --labels FILE; \`smart-batching theme\` drafts one.`,
    );
  }
  const theme = settings.theme ?? (given ? undefined : saved?.theme);
  const isPaused = settings.label === undefined ? saved?.isPaused : !settings.label;
  return { theme, labels, model, isPaused };
}

/** Refuses a labelling that could not be done. `asksHere` says that this process, and no worker elsewhere, will ask. */
export async function checkModel(
  context: Context,
  labelling: Labelling,
  { maxUsd, asksHere, searchesFirst }: { maxUsd: number | undefined; asksHere: boolean; searchesFirst: boolean },
): Promise<void> {
  const { model } = labelling;
  if (!model) return;
  checkPriced(model, maxUsd);
  if (!asksHere) return;
  const [{ proveModel }, { Instructions }] = await Promise.all([
    import("./model-check.js"),
    import("../../lib/questions/labels/prompt.js"),
  ]);
  await proveModel(context, { model, questions: new Instructions(labelling), maxUsd, searchesFirst });
}

export async function keepLabelling(context: Context, screen: ScreenFolder, labelling: Labelling): Promise<void> {
  const before = await readLabelling(screen);
  if (isDeepStrictEqual(before, JSON.parse(JSON.stringify(labelling)))) return;
  if (before?.model && questionOf(before) !== questionOf(labelling)) {
    context.log(
      `The labels, theme or model of "${screen.name}" have changed, so its table of labels starts anew. ` +
        `The old answers are kept, and going back to them costs nothing. Its nights label all its chunks anew, or at once: smart-batching label ${screen.name}`,
    );
  }
  await saveLabelling(screen, labelling);
  const labels = ({ model, isPaused }: Partial<Labelling> = {}): boolean => model !== undefined && !isPaused;
  if (labels(labelling) === labels(before)) return;
  context.log(
    labels(labelling)
      ? `Runs, nights and backfills of "${screen.name}" now label their chunks with ${labelling.model?.name}. --no-label stops that.`
      : `Runs, nights and backfills of "${screen.name}" no longer label their chunks. --label starts that again.`,
  );
}
