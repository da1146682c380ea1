// From a user's options to a recorded run. Everything that can be refused is refused here, before money is spent.

import { InputError } from "../../lib/basics/errors.js";
import { checkKnown, proveKey } from "../../lib/bigdata/lookup.js";
import { budgetNotes, learnBilling } from "../../lib/bigdata/subscription.js";
import { readManifest } from "../../lib/corpus/store.js";
import {
  type ListOptions,
  readUniverse,
  type Universe,
  type UniverseOptions,
} from "../../lib/input/companies/universe.js";
import { flagOf } from "../../lib/input/values.js";
import { namesIn, tickersOf } from "../../lib/lake/names.js";
import { beginRun, type Run, type RunFolder, type RunRequest } from "../../lib/lake/runs/runs.js";
import { checkScreenName, type Screen, ScreenFolder } from "../../lib/lake/screens.js";
import type { Limits } from "../../lib/paying/caller.js";
import { isLoopback } from "../../lib/paying/proxy.js";
import { without } from "../../lib/planning/jobs/coverage.js";
import { MAX_NAMES } from "../../lib/planning/limits.js";
import { unusedOptions } from "../../lib/planning/options.js";
import type { Window } from "../../lib/planning/windows.js";
import type { Context } from "../context.js";
import { answersIn, companyDirectory } from "../directory.js";
import { canBeFound, readOwnUniverse } from "../documents/companies.js";
import { checkMeaning } from "../documents/embedding.js";
import { checkLocalQuestion, checkQuestion, filtersOf, statesQuestion } from "../options/question.js";
import { DEFAULT_PERCENTAGE, limitsOf, methodOf, rangeOf, type Settings } from "../options/settings.js";
import { changesTo, type Definition } from "./changes.js";
import { extended, methodFor, percentageFor, readPlan } from "./saved-plan.js";

const SERVICE_RATE = 500;
const NAMED_CHECKED = 10;
const SKIPPED_SHOWN = 10;

/** A run as asked for, checked but not yet recorded. */
export interface Draft extends Pick<RunRequest, "kind" | "window" | "refresh" | "refetch" | "notes" | "plan"> {
  screen: Omit<Screen, "universe">;
  universe: Pick<Universe, "ids" | "names"> & Partial<Pick<Universe, "tickers">>;
  /** Set where the run adds to a saved screen, in place of defining it anew. */
  extend?(saved: Definition): Definition;
}

/** A saved local screen that is repeated by its name stays local. */
export async function contextFor(context: Context, { local, name, universe, plan }: Settings): Promise<Context> {
  const lake = name && !(universe ?? plan) ? await context.findLake() : undefined;
  const saved = lake && name ? await new ScreenFolder(lake, name).read() : undefined;
  return local || saved?.service === "local" ? context.for("local") : context;
}

/** No search is billed or rate limited, and more requests at once would only queue. */
const LOCAL_LIMITS = { requestsPerMinute: 10_000_000, maxWorkers: 4, batch: false };

export async function draftRun(context: Context, kind: Run["kind"], settings: Settings): Promise<Draft> {
  if (!settings.name && kind !== "plan") throw new InputError("Name the screen with --name, such as --name tariffs.");
  const name = checkScreenName(settings.name ?? "unnamed-plan");
  const lake = await (kind === "backfill" ? context.openLake() : context.findLake());
  const folder = lake && new ScreenFolder(lake, name);
  const draft = settings.plan
    ? await draftOfPlan(context, kind, settings, name, folder)
    : await draftOfRange(context, kind, settings, name, folder);
  await check(context, folder, draft);
  const notes = folder && kind !== "backfill" ? await announceChanges(context, folder, draft, settings) : [];
  return { ...draft, ...(notes.length > 0 && { notes }) };
}

function limitsFor(context: Context, settings: Settings, saved: Screen | undefined): Limits {
  if (context.service !== "local") return limitsOf(settings, context.env, saved?.limits);
  // Its labels are paid for.
  const maxUsd = settings.maxUsd ?? saved?.limits.maxUsd;
  return { ...LOCAL_LIMITS, ...(maxUsd !== undefined && { maxUsd }) };
}

async function draftOfRange(
  context: Context,
  kind: Run["kind"],
  settings: Settings,
  name: string,
  folder: ScreenFolder | undefined,
): Promise<Draft> {
  // A name alone repeats the saved screen. With a universe, the command defines it anew.
  const saved = await (kind === "backfill" ? folder?.require() : settings.universe ? undefined : folder?.read());
  const screen = {
    name,
    service: context.service,
    texts: settings.text?.length ? [...new Set(settings.text)] : (saved?.texts ?? [null]),
    filters: saved && !statesQuestion(settings) ? saved.filters : filtersOf(settings),
    percentage: settings.chunkPercentage ?? saved?.percentage ?? DEFAULT_PERCENTAGE,
    method: methodOf(settings, saved?.method),
    limits: limitsFor(context, settings, saved),
  };
  const window = rangeOf(settings);
  checkQuestion(screen.filters, screen.texts, screen.method.strategy);
  await folder?.check(screen);
  const read = settings.universe
    ? await loadUniverse(
        context.service === "local" ? context : context.for("api"),
        settings.universe,
        settings,
        limitsOf(settings, context.env),
      )
    : undefined;
  if (read) describeUniverse(read, context.log);
  const universe = read ?? (saved && folder && { ids: await folder.list(saved.universe), names: {} });
  if (!universe)
    throw new InputError(
      "Give the companies with --universe FILE: a list of entity ids, or a table with an id column.",
    );
  return { kind, screen, universe, window, ...repetitionOf(settings, window) };
}

async function draftOfPlan(
  context: Context,
  kind: Run["kind"],
  settings: Settings,
  name: string,
  folder: ScreenFolder | undefined,
): Promise<Draft> {
  const plan = await readPlan(settings);
  const saved = await folder?.read();
  const screen = {
    name,
    service: context.service,
    texts: plan.parts.map(({ text }) => text),
    filters: plan.filters,
    percentage: percentageFor(plan, settings, saved, context.log),
    method: methodFor(plan, settings, saved),
    limits: limitsFor(context, settings, saved),
  };
  return {
    kind,
    screen,
    universe: { ids: plan.companies, names: {} },
    window: plan.window,
    plan: plan.parts,
    extend: (before) => extended(before, { ...screen, companies: plan.companies }, settings),
    ...repetitionOf(settings, plan.window),
  };
}

const repetitionOf = ({ refresh, refetch }: Settings, window: Window): Pick<Draft, "refresh" | "refetch"> => ({
  ...(refresh && { refresh: window }),
  ...(refetch && { refetch }),
});

async function savedDefinition(folder: ScreenFolder): Promise<Definition | undefined> {
  const saved = await folder.read();
  if (!saved) return undefined;
  const { universe, ...rest } = saved;
  return { ...rest, companies: await folder.list(universe) };
}

/** Says what the command changes in the saved screen. Returns what it loses by omission, for the run's report. */
async function announceChanges(
  context: Context,
  folder: ScreenFolder,
  draft: Draft,
  settings: Settings,
): Promise<string[]> {
  const before = await savedDefinition(folder);
  if (!before) return [];
  const after = draft.extend?.(before) ?? { ...draft.screen, companies: draft.universe.ids };
  const changes = changesTo(before, after, settings);
  if (changes.length === 0) return [];
  const subject = draft.kind === "plan" ? "`run` with these options" : "This command";
  context.log(`${subject} changes the saved screen "${folder.name}":`);
  for (const { sentence } of changes) context.log(`  ${sentence}`);
  return changes.filter(({ byOmission }) => byOmission).map(({ sentence }) => sentence);
}

async function check(context: Context, folder: ScreenFolder | undefined, draft: Draft): Promise<void> {
  const { method, limits } = draft.screen;
  await folder?.check(draft.screen);
  if (context.service === "local") {
    checkLocalQuestion(draft.screen.filters);
    await checkCorpus(context, draft.universe);
  }
  if (draft.screen.filters.minSimilarity !== undefined) await checkMeaning(context);
  for (const name of unusedOptions(method))
    context.log(`Note: ${flagOf(name)} only shapes plans of --strategy classic.`);
  if (
    context.hasKey &&
    limits.requestsPerMinute > SERVICE_RATE &&
    !isLoopback(new URL(context.credentials().baseUrl).hostname)
  ) {
    context.log(`Note: the service allows ${SERVICE_RATE} requests a minute, and will refuse more.`);
  }
}

async function checkCorpus(context: Context, { ids, names, tickers }: Draft["universe"]): Promise<void> {
  const lake = await context.findLake();
  const { segments = [], companies = [] } = lake ? await readManifest(lake) : {};
  const untagged = without(
    ids,
    companies.filter(canBeFound).map(({ id }) => id),
  );
  const advice = "with `smart-batching ingest PATH --companies FILE`";
  if (segments.length === 0) throw new InputError(`${context.data} has no documents of yours. Add some ${advice}.`);
  const [first] = untagged;
  if (first === undefined) return;
  const example = names[first] ?? tickers?.[first] ?? first;
  const both = "A name and a ticker are one company once a list has had them side by side.";
  if (untagged.length === ids.length)
    throw new InputError(
      `Your documents are tagged with none of these companies, such as ${example}. Name them ${advice}. ${both}`,
    );
  context.log(
    `${untagged.length} of the companies, such as ${example}, will have no rows until you name them ${advice}. ${both}`,
  );
}

/** In a local context, the companies are those of the user's own documents. */
export function loadUniverse(
  context: Context,
  source: string | string[],
  options: ListOptions,
  limits: Limits,
): Promise<Universe> {
  const reading = readingOptions(context, options, limits);
  return context.service === "local" ? readOwnUniverse(context, source, reading) : readUniverse(source, reading);
}

/** With a key, rows can be looked up, also for the user's own documents. */
export function readingOptions(context: Context, { idColumn, exchange }: ListOptions, limits: Limits): UniverseOptions {
  const service = context.service === "local" ? context.for("api") : context;
  const directory = companyDirectory(
    () => service.caller(limits),
    async () => answersIn(await service.createLake()),
  );
  return { idColumn, exchange, ...(service.hasKey && { directory }) };
}

export function describeUniverse(
  { notes, skipped }: Universe,
  log: (line: string) => void,
  most = SKIPPED_SHOWN,
): void {
  for (const note of notes) log(note);
  // Repeats lose nothing, so they come last.
  const rows = skipped.toSorted((a, b) => Number(/repeat/i.test(a.reason)) - Number(/repeat/i.test(b.reason)));
  for (const { row, value, reason } of rows.slice(0, most)) log(`Skipped row ${row} (${value}): ${reason}`);
  if (rows.length > most) log(`Skipped ${rows.length - most} more rows; \`smart-batching universe FILE\` lists them.`);
}

/** Proves the key, saves the screen and records the run, or finds the open run of the same command. */
export async function recordRun(
  context: Context,
  draft: Draft,
  engine: Run["engine"],
  onRecorded?: (folder: RunFolder) => Promise<void>,
): Promise<RunFolder> {
  const { universe, extend, ...request } = draft;
  const lake = await context.createLake();
  const names = namesIn(lake, context.service);
  const found = context.hasKey ? await prove(context, draft, await names.read()) : {};
  await names.update((known) => {
    Object.assign(known, { ...found, ...known, ...universe.names });
  });
  const screen = new ScreenFolder(lake, draft.screen.name);
  const saved = { ...draft.screen, universe: await screen.saveList(universe.ids) };
  const { folder, resumed } = await lake.locked(screen.key("define.lock"), async () => {
    // Read again, so that plans which start at once all add their companies.
    const before = extend && (await savedDefinition(screen));
    const save = before && (await screenOf(screen, extend(before)));
    return beginRun(screen, { ...request, engine, screen: saved, save });
  });
  if (Object.keys(universe.tickers ?? {}).length > 0)
    await tickersOf(screen).update((known) => void Object.assign(known, universe.tickers));
  if (resumed) context.log(`Going on with run ${folder.id}, which is still open.`);
  await onRecorded?.(folder);
  // The look-ups and the proof of the key were made for this run.
  await context.handOverSpend(folder.account);
  return folder;
}

async function screenOf(folder: ScreenFolder, { companies, ...rest }: Definition): Promise<Screen> {
  return { ...rest, universe: await folder.saveList(companies) };
}

async function prove(
  context: Context,
  { universe, screen }: Draft,
  known: Record<string, unknown>,
): Promise<Record<string, string | null>> {
  const isNamed = (id: string): boolean => known[id] !== undefined || Boolean(universe.names[id]);
  // A few of the others go too, so that a handful of unknown newcomers does not pass for a whole list of wrong codes.
  const named = universe.ids.filter(isNamed);
  const unnamed = universe.ids.filter((id) => !isNamed(id)).slice(0, MAX_NAMES - Math.min(named.length, NAMED_CHECKED));
  const ids = [...unnamed, ...named].slice(0, MAX_NAMES);
  const caller = await context.caller(screen.limits);
  const { names = {}, unknown, warning } = await proveKey(caller, ids);
  if (warning) context.log(warning);
  else for (const note of budgetNotes(screen.limits, await learnBilling(caller))) context.log(note);
  const doubt = checkKnown(ids, unknown);
  if (doubt) context.log(doubt);
  return names;
}
