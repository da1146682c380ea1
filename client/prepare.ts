// From a user's options to a recorded run. Everything that can be refused is refused here, before money is spent.
import { proveKey } from "../activities/lookup.js";
import { describeFilters } from "../bigdata/filters.js";
import { isLoopback } from "../bigdata/http.js";
import { readManifest } from "../corpus/store.js";
import { InputError } from "../input/errors.js";
import { readUniverse, type Universe } from "../input/universe.js";
import { flagOf } from "../input/values.js";
import { namesIn, tickersOf } from "../lake/names.js";
import { fromSearchPlan, loadPlan } from "../lake/plan-file.js";
import { beginRun, type Run, type RunFolder, type RunRequest } from "../lake/runs.js";
import { checkScreenName, type Limits, type Screen, ScreenFolder } from "../lake/screens.js";
import { without } from "../planning/coverage.js";
import { MAX_NAMES } from "../planning/limits.js";
import { unusedOptions } from "../planning/options.js";
import { type Window, wholeDays } from "../planning/windows.js";
import type { Context } from "./context.js";
import { answersIn, companyDirectory } from "./directory.js";
import { DEFAULT_PERCENTAGE, filtersOf, limitsOf, methodOf, rangeOf, type Settings } from "./settings.js";

const SERVICE_RATE = 500;
const SKIPPED_SHOWN = 10;

/** A run as asked for, checked but not yet recorded. */
export interface Draft extends Pick<RunRequest, "kind" | "window" | "refresh" | "refetch" | "notes" | "plan"> {
  screen: Omit<Screen, "universe">;
  universe: Pick<Universe, "ids" | "names"> & Partial<Pick<Universe, "tickers">>;
}

/** A saved local screen that is repeated by its name stays local. */
export function contextFor(context: Context, { local, name, universe, plan }: Settings): Context {
  const lake = name && !(universe ?? plan) ? context.findLake() : undefined;
  const saved = lake && name ? new ScreenFolder(lake, name).read() : undefined;
  return local || saved?.service === "local" ? context.for("local") : context;
}

/** Nothing is billed or rate limited, and more requests at once would only queue. */
const LOCAL_LIMITS = { requestsPerMinute: 10_000_000, maxWorkers: 4, batch: false };

export async function draftRun(context: Context, kind: Run["kind"], settings: Settings): Promise<Draft> {
  if (!settings.name && kind !== "plan") throw new InputError("Name the screen with --name, such as --name tariffs.");
  const name = checkScreenName(settings.name ?? "unnamed-plan");
  const lake = kind === "backfill" ? context.openLake() : context.findLake();
  const folder = lake && new ScreenFolder(lake, name);
  // A name alone repeats the saved screen.
  const repeats = kind === "backfill" || !(settings.universe ?? settings.plan);
  const saved = kind === "backfill" ? folder?.require() : repeats ? folder?.read() : undefined;
  const limits = context.service === "local" ? LOCAL_LIMITS : limitsOf(settings, context.env, saved?.limits);
  const given = filtersOf(settings);
  const screen = {
    name,
    service: context.service,
    texts: settings.text?.length ? [...new Set(settings.text)] : (saved?.texts ?? [null]),
    filters: saved && Object.keys(given).length === 0 ? saved.filters : given,
    percentage: settings.chunkPercentage ?? saved?.percentage ?? DEFAULT_PERCENTAGE,
    method: methodOf(settings, saved?.method),
    limits,
  };
  if (settings.plan) return checked(context, folder, await withPlan(kind, screen, settings));

  const window = rangeOf(settings);
  folder?.check(screen);
  const read = settings.universe
    ? await loadUniverse(context.for("api"), settings.universe, settings.idColumn, limitsOf(settings, context.env))
    : undefined;
  if (read) describeUniverse(read, context.log);
  const universe = read ?? (saved && folder && { ids: folder.list(saved.universe), names: {} });
  if (!universe)
    throw new InputError(
      "Give the companies with --universe FILE: a list of entity ids, or a table with an id column.",
    );
  return checked(context, folder, { kind, screen, universe, window, ...repetitionOf(settings, window) });
}

const repetitionOf = ({ refresh, refetch }: Settings, window: Window): Pick<Draft, "refresh" | "refetch"> => ({
  ...(refresh && { refresh: window }),
  ...(refetch && { refetch }),
});

async function withPlan(kind: Run["kind"], screen: Draft["screen"], settings: Settings): Promise<Draft> {
  const path = typeof settings.plan === "string" ? settings.plan : undefined;
  const plan = fromSearchPlan(path ? await loadPlan(path) : settings.plan, path);
  if (!plan.window) throw new InputError(`${path ?? "The plan"} has no baskets, so there is nothing to search.`);
  const window = wholeDays(plan.window);
  const texts = plan.parts.map(({ text }) => text);
  const differs = {
    text: settings.text && String(settings.text.toSorted()) !== String(texts.toSorted()),
    category:
      Object.keys(screen.filters).length > 0 && describeFilters(screen.filters) !== describeFilters(plan.filters),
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
  return {
    kind,
    screen: {
      ...screen,
      texts,
      filters: plan.filters,
      method: methodOf(settings, { ...screen.method, ...plan.method }),
    },
    universe: { ids: plan.companies, names: {} },
    window,
    plan: plan.parts,
    ...repetitionOf(settings, window),
  };
}

function checked(context: Context, folder: ScreenFolder | undefined, draft: Draft): Draft {
  const { method, limits } = draft.screen;
  folder?.check(draft.screen);
  if (context.service === "local") checkCorpus(context, draft.universe.ids);
  for (const name of unusedOptions(method))
    context.log(`Note: ${flagOf(name)} only shapes plans of --strategy classic.`);
  if (
    context.hasKey &&
    limits.requestsPerMinute > SERVICE_RATE &&
    !isLoopback(new URL(context.credentials().baseUrl).hostname)
  ) {
    context.log(`Note: the service allows ${SERVICE_RATE} requests a minute, and will refuse more.`);
  }
  return draft;
}

function checkCorpus(context: Context, ids: string[]): void {
  const lake = context.findLake();
  const { segments = [], companies = [] } = lake ? readManifest(lake) : {};
  const untagged = without(
    ids,
    companies.map(({ id }) => id),
  );
  const advice = "with `smart-batching ingest PATH --companies FILE`";
  if (segments.length === 0) throw new InputError(`${context.data} has no documents of yours. Add some ${advice}.`);
  if (untagged.length === ids.length)
    throw new InputError(`Your documents are tagged with none of these companies. Name them ${advice}.`);
  if (untagged.length > 0)
    context.log(
      `${untagged.length} of the companies, such as ${untagged[0]}, will have no rows until you name them ${advice}.`,
    );
}

export function loadUniverse(
  context: Context,
  source: string | string[],
  idColumn: string | undefined,
  limits: Limits,
): Promise<Universe> {
  const directory = companyDirectory(
    () => context.caller(limits),
    () => answersIn(context.createLake()),
  );
  return readUniverse(source, { idColumn, ...(context.hasKey && { directory }) });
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
export async function recordRun(context: Context, draft: Draft, engine: Run["engine"]): Promise<RunFolder> {
  const { universe, ...request } = draft;
  const lake = context.createLake();
  const names = namesIn(lake, context.service);
  const found = context.hasKey ? await prove(context, draft, names.read()) : {};
  await names.update((known) => {
    Object.assign(known, { ...found, ...known, ...universe.names });
  });
  const screen = new ScreenFolder(lake, draft.screen.name);
  const saved = { ...draft.screen, universe: screen.saveList(universe.ids) };
  const { folder, resumed } = await beginRun(screen, { ...request, engine, screen: saved });
  if (Object.keys(universe.tickers ?? {}).length > 0)
    await tickersOf(screen).update((known) => void Object.assign(known, universe.tickers));
  if (resumed) context.log(`Going on with run ${folder.id}, which is still open.`);
  const { requests, confirmed } = await context.account.update((account) => {
    const before = structuredClone(account);
    account.requests = account.confirmed.units = 0;
    return before;
  });
  await folder.account.update((account) => {
    account.requests += requests;
    account.confirmed.units += confirmed.units;
  });
  return folder;
}

async function prove(
  context: Context,
  { universe, screen }: Draft,
  known: Record<string, unknown>,
): Promise<Record<string, string | null>> {
  const unnamed = universe.ids.filter((id) => known[id] === undefined && !universe.names[id]);
  const ids = unnamed.length > 0 ? unnamed.slice(0, MAX_NAMES) : universe.ids.slice(0, 1);
  const { names = {}, warning } = await proveKey(context.caller(screen.limits), ids);
  if (warning) context.log(warning);
  const unknown = ids.filter((id) => names[id] === null);
  if (unknown.length > 0) {
    context.log(
      `The service does not know ${unknown.length} of ${ids.length} ids checked, such as ${unknown[0]}. They are searched anyway.`,
    );
  }
  return names;
}
