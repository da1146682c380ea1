// `run --plan`: what the run does, and what becomes of a screen that exists already.

import { InputError } from "../../lib/basics/errors.js";
import { describeFilters } from "../../lib/bigdata/filters.js";
import { flagOf } from "../../lib/input/values.js";
import { fromSearchPlan, loadPlan, type ReadPlan } from "../../lib/lake/runs/plan-file.js";
import type { Screen } from "../../lib/lake/screens.js";
import { DEFAULT_METHOD, type Method } from "../../lib/planning/options.js";
import { type Window, wholeDays } from "../../lib/planning/windows.js";
import { percent } from "../format.js";
import { filtersOf, statesQuestion } from "../options/question.js";
import { DEFAULT_PERCENTAGE, limitsOf, methodOf, rangeOf, type Settings } from "../options/settings.js";
import type { Definition } from "./changes.js";

/** Refuses options that the plan would override without a word. */
export async function readPlan(settings: Settings): Promise<ReadPlan & { window: Window }> {
  const path = typeof settings.plan === "string" ? settings.plan : undefined;
  const plan = fromSearchPlan(path ? await loadPlan(path) : settings.plan, path);
  if (!plan.window) throw new InputError(`${path ?? "The plan"} has no baskets, so there is nothing to search.`);
  const window = wholeDays(plan.window);
  const texts = plan.parts.map(({ text }) => text);
  const filters = filtersOf(settings);
  const differs = {
    text: settings.text && String(settings.text.toSorted()) !== String(texts.toSorted()),
    category: statesQuestion(settings) && describeFilters(filters) !== describeFilters(plan.filters),
    startDate: settings.startDate && rangeOf({ ...settings, endDate: settings.startDate }).start !== window.start,
    strategy: settings.strategy && settings.strategy !== plan.method.strategy,
  };
  const conflict = Object.entries(differs).find(([, differs]) => differs)?.[0];
  if (conflict) {
    const option = conflict === "category" ? "the filters" : flagOf(conflict);
    throw new InputError(
      `A plan brings its own companies, dates, texts and filters. Leave out ${option}, or make a new plan.`,
    );
  }
  return { ...plan, window };
}

export function percentageFor(
  plan: ReadPlan,
  settings: Settings,
  saved: Screen | undefined,
  log: (line: string) => void,
): number {
  const stated = settings.chunkPercentage ?? plan.percentage;
  if (stated !== undefined) return stated;
  const percentage = saved?.percentage ?? DEFAULT_PERCENTAGE;
  log(
    `The plan states no percentage, so it runs at ${saved ? "the saved screen's" : "the default of"} ${percent(percentage)}. Give --chunk-percentage for another.`,
  );
  return percentage;
}

/** The saved options that would make the baskets fetch something else than was planned do not apply. */
export function methodFor(plan: ReadPlan, settings: Settings, saved: Screen | undefined): Method {
  const { exclusions, basketFilteredEntities } = saved?.method ?? DEFAULT_METHOD;
  return methodOf(settings, { ...DEFAULT_METHOD, exclusions, basketFilteredEntities, ...plan.method });
}

/** A plan is often for a part of a screen, so it only adds to it. The rest changes only where the command says so. */
export function extended(saved: Definition, planned: Definition, settings: Settings): Definition {
  return {
    ...saved,
    companies: [...new Set([...saved.companies, ...planned.companies])],
    texts: [...new Set([...saved.texts, ...planned.texts])],
    percentage: settings.chunkPercentage ?? saved.percentage,
    method: methodOf(settings, saved.method),
    limits: limitsOf(settings, {}, saved.limits),
  };
}
