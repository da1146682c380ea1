// The options of `theme` and `extract`: those of the model, a budget, and their own.

import { parse } from "node:path";
import { z } from "zod";
import { InputError } from "../../lib/basics/errors.js";
import type { OptionNamer } from "../../lib/input/options.js";
import { parseOptions } from "../../lib/input/options.js";
import type { Model } from "../../lib/models/model.js";
import { checkPriced, type ModelSettings, modelOf, modelShape } from "./labels.js";
import { dollarBudget } from "./settings.js";

export type PaidSettings = ModelSettings & { maxUsd?: number | undefined };

/** `nameOption` says how the user would call an option. */
export function parseWithModel<Own extends z.ZodObject>(
  own: Own,
  options: object,
  nameOption: OptionNamer,
): PaidSettings & z.infer<Own> {
  const schema = own.extend(z.object({ ...modelShape, maxUsd: dollarBudget }).partial().shape);
  return parseOptions(schema, options, nameOption) as PaidSettings & z.infer<Own>;
}

export function requireModel(settings: PaidSettings, saved?: Model): Model {
  const model = modelOf(settings, saved);
  if (!model) throw new InputError("Name the model with --model, as its server knows it.");
  checkPriced(model, settings.maxUsd);
  return model;
}

/** A file's name without its ending, as far as it can stand in the name of a screen. */
export function stemOf(path: string, fallback: string): string {
  const stem = parse(path).name.replace(/[^A-Za-z0-9_]+/g, "-");
  return stem.slice(0, 28).replace(/^[-_]+|-+$/g, "") || fallback;
}
