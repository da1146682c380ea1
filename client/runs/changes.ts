// What a command changes in a saved screen, said before anything is spent.

import { flagOf } from "../../lib/input/values.js";
import type { Screen } from "../../lib/lake/screens.js";
import type { Limits } from "../../lib/paying/caller.js";
import { without } from "../../lib/planning/jobs/coverage.js";
import type { Method } from "../../lib/planning/options.js";
import { percent, plural, shellWord, shorten } from "../format.js";
import type { Settings } from "../options/settings.js";

const EXAMPLES_SHOWN = 3;

/** A screen with its companies spelt out. */
export type Definition = Omit<Screen, "universe"> & { companies: string[] };

export interface Change {
  sentence: string;
  /** It comes from an option that the command left out, so the user may not have meant it. */
  byOmission: boolean;
}

type Value = string | number | boolean | null | undefined;

/** The flags that are written with `no-`, and so have no form that turns them on. */
const ON_BY_DEFAULT = ["exclusions", "applyVolumeSplits", "contentDiversification"];

const LABELS: Record<string, string> = {
  strategy: "The strategy",
  maxUsd: "The budget in dollars",
  maxUnits: "The budget in units",
  maxTokens: "The budget in tokens",
};

/** How an option is given this value on the command line, if it can be. */
export function flagFor(name: string, value: Value): string | undefined {
  if (value === null || value === undefined) return undefined;
  if (typeof value !== "boolean") return `${flagOf(name)} ${shellWord(String(value))}`;
  if (ON_BY_DEFAULT.includes(name)) return value ? undefined : flagOf(name).replace("--", "--no-");
  return value ? flagOf(name) : undefined;
}

export function changesTo(before: Definition, after: Definition, settings: Settings): Change[] {
  return [
    ...companyChanges(before.companies, after.companies),
    ...textChanges(before.texts, after.texts, settings),
    ...percentageChange(before.percentage, after.percentage, settings),
    ...optionChanges(before.limits, after.limits, settings),
    ...optionChanges(before.method, after.method, settings),
  ];
}

function someOf(items: readonly string[]): string {
  const more = items.length - EXAMPLES_SHOWN;
  return items.slice(0, EXAMPLES_SHOWN).join(", ") + (more > 0 ? ` and ${more} more` : "");
}

function companyChanges(before: string[], after: string[]): Change[] {
  const [added, dropped] = [without(after, before), without(before, after)];
  const some = (ids: string[]): string => `${plural(ids.length, "company", "companies")} (${someOf(ids)})`;
  const sentences = [];
  if (added.length > 0) sentences.push(`The universe gains ${some(added)}.`);
  if (dropped.length > 0) {
    sentences.push(
      `The universe loses ${some(dropped)}. Their rows stay, but nights and backfills leave them out. To keep them, list them in --universe too.`,
    );
  }
  return sentences.map((sentence) => ({ sentence, byOmission: false }));
}

function textChanges(before: Screen["texts"], after: Screen["texts"], settings: Settings): Change[] {
  const added = after.filter((text) => !before.includes(text));
  const dropped = before.filter((text) => !after.includes(text));
  const some = (texts: Screen["texts"]): string =>
    someOf(texts.map((text) => (text === null ? "everything (no text)" : `"${shorten(text, 60)}"`)));
  const sentences = [];
  if (added.length > 0) sentences.push(`The screen now searches for ${some(added)}.`);
  if (dropped.length > 0) {
    const flags = dropped.flatMap((text) => flagFor("text", text) ?? []);
    const keep = dropped.includes(null)
      ? "leave out --text"
      : `add ${flags.length > EXAMPLES_SHOWN ? "--text for each" : flags.join(" ")}`;
    sentences.push(`The screen no longer searches for ${some(dropped)}. Those rows stay. To keep searching, ${keep}.`);
  }
  const byOmission = !settings.text?.length && !settings.plan;
  return sentences.map((sentence) => ({ sentence, byOmission }));
}

function percentageChange(before: number, after: number, settings: Settings): Change[] {
  if (before === after) return [];
  const sentence = `The percentage goes from ${percent(before)} to ${percent(after)}. To keep it, give --chunk-percentage ${before}.`;
  return [{ sentence, byOmission: settings.chunkPercentage === undefined }];
}

function optionChanges<Options extends Limits | Method>(before: Options, after: Options, settings: Settings): Change[] {
  const show = (value: Value): string =>
    typeof value === "boolean" ? (value ? "on" : "off") : String(value ?? "none");
  const names = Object.keys({ ...before, ...after }) as (keyof Options & keyof Settings)[];
  return names.flatMap((name) => {
    const [old, now] = [before[name] as Value, after[name] as Value];
    if (old === now) return [];
    const flag = flagFor(name, old);
    const keep = flag ? `give ${flag}` : `leave out ${flagFor(name, now)}`;
    const sentence = `${LABELS[name] ?? `The option ${flagOf(name).slice(2)}`} goes from ${show(old)} to ${show(now)}. To keep it, ${keep}.`;
    return [{ sentence, byOmission: settings[name] === undefined }];
  });
}
