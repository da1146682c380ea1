// The options of a run, from flags, a screen file or a program. All three pass through one schema.
import { dirname, resolve } from "node:path";
import { z } from "zod";
import { InputError } from "../../lib/basics/errors.js";
import { type OptionNamer, parseOptions, squashName } from "../../lib/input/options.js";
import {
  amount,
  checkRange,
  choice,
  dateSchema,
  flag,
  flagOf,
  fromText,
  share,
  whole,
  words,
} from "../../lib/input/values.js";
import { isTarget } from "../../lib/notify/address.js";
import type { Limits } from "../../lib/paying/caller.js";
import { MAX_CHUNKS, MAX_ENTITIES } from "../../lib/planning/limits.js";
import { DEFAULT_METHOD, type Method } from "../../lib/planning/options.js";
import { dateOf, startOfDate, type Window, windowOf } from "../../lib/planning/windows.js";
import { labelShape } from "./labels.js";
import { listOf, OPPOSITES, questionShape } from "./question.js";

export const DEFAULT_PERCENTAGE = 0.1;
const DEFAULT_LIMITS = { requestsPerMinute: 450, maxWorkers: 40, batch: false };
const MAX_TEXTS = 1000;
const MAX_TEXT_LENGTH = 10_000;

const percentage = share("must be from 0 to 1: write 0.1 for 10%, and 1 for everything");

const WEBHOOK_ERROR = "must be an http or https address, or env:NAME for a variable that holds one";
/** False removes the saved one. */
const webhook = z.preprocess(
  fromText((text) => (/^(false|no|off|none)$/i.test(text) ? false : text)),
  z.custom<string | false>((value) => value === false || (typeof value === "string" && isTarget(value)), WEBHOOK_ERROR),
);

export const dollarBudget = z.preprocess(
  fromText((text) => text.replace(/^\$\s*/, "")),
  amount,
);

export const optionsSchema = z
  .strictObject({
    name: words,
    universe: z.union([words, z.array(z.string())], "must be a file or a list of ids"),
    idColumn: words,
    exchange: words,
    text: listOf(
      words.max(MAX_TEXT_LENGTH, `is over ${MAX_TEXT_LENGTH} characters`).transform((text) => text.toWellFormed()),
    ).refine((texts) => texts.length <= MAX_TEXTS, `is given over ${MAX_TEXTS} times; split the screen`),
    startDate: dateSchema,
    endDate: dateSchema,
    chunkPercentage: percentage,
    ...questionShape,
    ...labelShape,
    strategy: choice("default", "classic"),
    exclusions: flag,
    volumeQueryMode: choice("three_pass", "iterative"),
    maxIterationsPerBatch: whole(1, 1000),
    applyVolumeSplits: flag,
    minPeriodDays: whole(0, 100_000),
    minEntitiesPerBasket: whole(1, MAX_ENTITIES),
    contentDiversification: flag,
    overwriteChunksPerBasket: whole(1, MAX_CHUNKS),
    secondPass: flag,
    basketFilteredEntities: flag,
    requestsPerMinute: whole(1, 10_000_000),
    maxWorkers: whole(1, 400),
    maxUsd: dollarBudget,
    maxUnits: amount,
    maxTokens: amount,
    batch: flag,
    refresh: flag,
    refetch: flag,
    local: flag,
    plan: z.union([words, z.looseObject({})]),
    notify: webhook,
    notifyOn: choice("problems", "always"),
    detach: flag,
    inProcess: flag,
    data: words,
    apiKey: words,
    apiBaseUrl: words,
  })
  .partial();

export type Settings = z.infer<typeof optionsSchema>;

const OPTION_NAMES = Object.keys(optionsSchema.shape);

export const parseSettings = (options: object, nameOption: OptionNamer): Settings =>
  parseOptions(optionsSchema, options, nameOption);

const PLURALS: Record<string, string> = {
  texts: "text",
  categories: "category",
  sources: "source",
  documenttypes: "documentType",
  fiscalperiods: "fiscalPeriod",
  keywords: "keyword",
  topics: "topic",
};

/** Keys may be in kebab, snake or camel case. Paths are relative to the file. */
export async function readScreenFile(
  path: string,
  what: "screen file" | "labels file" = "screen file",
): Promise<Settings> {
  const { readDataFile } = await import("../../lib/input/data-file.js");
  const read = readDataFile(path, what);
  const content = what === "labels file" && Array.isArray(read) ? { labels: read } : read;
  if (typeof content !== "object" || content === null || Array.isArray(content)) {
    const shape =
      what === "screen file"
        ? 'it should list options, one a line, such as "name: tariffs". Give a list of companies with --universe'
        : 'it should be YAML or JSON with "labels:", and under that a name and a description for each';
    throw new InputError(`${path} is not a ${what}: ${shape}.`);
  }
  const spelling = new Map<string, string>();
  const entries = Object.entries(content).map(([key, value]) => {
    const name = OPTION_NAMES.find((name) => squashName(name) === squashName(key)) ?? PLURALS[squashName(key)] ?? key;
    if (spelling.has(name)) throw new InputError(`${path} gives both ${spelling.get(name)} and ${key}. Keep one.`);
    // An empty budget or text that was ignored would cost money.
    if (value === null) throw new InputError(`${path}: ${key} has no value. Give it one, or remove the line.`);
    spelling.set(name, key);
    return [name, value];
  });
  const settings = parseSettings(Object.fromEntries(entries), (name) => `${path}: ${spelling.get(name) ?? name}`);
  for (const name of ["universe", "plan", "data", "labels"] as const) {
    const value = settings[name];
    if (typeof value === "string") settings[name] = resolve(dirname(path), value);
  }
  return settings;
}

/** Later settings win. A filter replaces the earlier one of its kind, whether that includes or excludes. */
export function overlay(base: Settings, over: Settings): Settings {
  const merged = { ...base };
  for (const [including, excluding] of OPPOSITES) {
    if (over[including] ?? over[excluding]) merged[including] = merged[excluding] = undefined;
  }
  return { ...merged, ...over };
}

function pick<T extends object>(base: T, settings: Settings, names: readonly string[]): T {
  const given = Object.entries(settings).filter(([name, value]) => names.includes(name) && value !== undefined);
  return { ...base, ...Object.fromEntries(given) };
}

export const methodOf = (settings: Settings, base = DEFAULT_METHOD): Method => pick(base, settings, Object.keys(base));

export function limitsOf(settings: Settings, env: Record<string, string | undefined>, saved?: Limits): Limits {
  const rate = parseSettings(
    { requestsPerMinute: env.BIGDATA_REQUESTS_PER_MINUTE || null },
    () => "BIGDATA_REQUESTS_PER_MINUTE",
  );
  return pick<Limits>({ ...DEFAULT_LIMITS, ...saved, ...rate }, settings, [
    ...Object.keys(DEFAULT_LIMITS),
    "maxUsd",
    "maxUnits",
    "maxTokens",
  ]);
}

export function rangeOf({ startDate, endDate }: Settings, nameOption = flagOf): Window {
  if (!startDate || !endDate) {
    throw new InputError(
      `Give the range with ${nameOption("startDate")} and ${nameOption("endDate")}, as YYYY-MM-DD. Both days are included.`,
    );
  }
  checkRange(startDate, endDate);
  const now = Date.now() / 1000;
  if (startOfDate(startDate) > now) {
    throw new InputError(`The start date ${startDate} is in the future; it is ${dateOf(now)} in UTC. Check the year.`);
  }
  return windowOf(startDate, endDate);
}
