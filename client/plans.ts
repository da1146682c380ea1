import { setMaxListeners } from "node:events";
import { basketsOf } from "../activities/findings.js";
import { ANSWER_TOKENS, Instructions } from "../lib/analysis/labels/prompt.js";
import { billingOf, transfer } from "../lib/bigdata/account.js";
import type { Billing } from "../lib/bigdata/billing.js";
import { dollarsPerChunk } from "../lib/bigdata/forecast.js";
import type { Labelling } from "../lib/lake/labelling.js";
import { type SearchPlan, type TextBaskets, toSearchPlan } from "../lib/lake/plan-file.js";
import type { RunFolder } from "../lib/lake/runs.js";
import { accountsOf, planningAccount } from "../lib/lake/spend.js";
import { openStore, readJob } from "../lib/lake/work.js";
import { estimate as estimateAnswers, type Estimate as ModelEstimate, sizeOf } from "../lib/models/question.js";
import { BATCH_PRICE, type Estimate, estimate, mostChunks } from "../lib/planning/estimate.js";
import { groupBy } from "../lib/planning/lists.js";
import type { Basket } from "../lib/planning/task.js";
import { fetchWindow } from "../workflows/fetch-window.js";
import { inProcessHost } from "../workflows/in-process.js";
import type { Context } from "./context.js";
import { labellingFor, withLabels } from "./labelling.js";
import { contextFor, draftRun, recordRun } from "./prepare.js";
import type { Settings } from "./settings.js";

/** Counts and replies differ a little, and a reply near its cap is counted again. */
const MARGIN = 0.02;
/** Near-duplicates are counted and never billed, and unmeasured baskets count a chunk for each of its companies. */
const FEWEST_BILLED = 0.9;

/** A chunk is asked about for each of its companies, and a copy is not asked about at all. */
const QUESTIONS_PER_CHUNK = { low: 0.7, high: 1.6 };
const CHUNK_CHARACTERS = { low: 300, high: 2000 };

export interface Cost {
  billing: Billing["kind"];
  /** The most that planning and the run should cost together, and the least. */
  cost_usd: number;
  cost_usd_low: number;
  /** On a token key, the screen's chunks by whose tokens the cost was worked out. */
  priced_from_chunks: number;
  /** Where the run labels its chunks, the part of the cost that is the model's. Null without its price. */
  labels?: Pick<ModelEstimate, "cost_usd" | "cost_usd_low">;
}

export interface Planned {
  plan: SearchPlan;
  estimate: Estimate & Cost;
  /** What measuring took. A run of the same screen within a day does not measure again. */
  planning: { requests: number; units: number; cost_usd: number };
}

/** Does what a run would do, up to the first search. */
export async function planRun(given: Context, options: Settings): Promise<Planned> {
  const settings = await withLabels(options);
  const context = await contextFor(given, settings);
  const draft = await draftRun(context, "plan", settings);
  const labelling = await labellingFor(context, draft.screen.name, settings);
  await context.http();
  const folder = await recordRun(context, draft, "in-process");
  try {
    await measureAll(context, folder);
    const parts = await plannedBaskets(folder);
    const baskets = parts.flatMap((part) => part.baskets);
    const { filters, method, limits, percentage } = draft.screen;
    const { requests, confirmed } = await folder.account.read();
    const free = context.service === "local" && { units: 0, cost_usd: 0, cost_usd_low: 0 };
    const searching = { ...estimate(baskets, limits), ...(await costOf(folder, baskets)), ...free };
    return {
      plan: toSearchPlan(parts, filters, method, percentage),
      estimate: { ...searching, ...withLabelling(searching, labelling, mostChunks(baskets)) },
      planning: { requests, units: confirmed.units, cost_usd: confirmed.usd },
    };
  } finally {
    // A plan is no run, and leaves only its measurements and their cost behind.
    const spent = await folder.account.read();
    await planningAccount(folder.screen).update((total) => transfer(spent, total));
    await folder.screen.records.remove(folder.key());
  }
}

async function costOf(folder: RunFolder, baskets: readonly Basket[]): Promise<Cost> {
  const account = await folder.account.read();
  const billing = billingOf(account);
  const { screen, jobs = [] } = await folder.read();
  const { low, high, learntFrom } = dollarsPerChunk(billing, await accountsOf(folder.screen));
  const chunks = mostChunks(baskets) * (screen.limits.batch ? BATCH_PRICE : 1);
  // A run that may exclude earlier companies must count them again, so it does not use this plan's counts.
  const measuresAgain = (await Promise.all(jobs.map((id) => readJob(folder.screen, id)))).some(
    (job) => job?.earlierCompanies.length,
  );
  const planning = account.confirmed.usd * (measuresAgain ? 2 : 1);
  const fewest = screen.filters.minRelevance === undefined ? FEWEST_BILLED * chunks : 0;
  return {
    billing: billing.kind,
    cost_usd: Math.ceil(100 * (planning + (1 + MARGIN) * chunks * high)) / 100,
    cost_usd_low: Math.floor(100 * (planning + fewest * low)) / 100,
    priced_from_chunks: learntFrom,
  };
}

/** The chunks are not there yet, so this is rougher than the dry run of `label`. */
function withLabelling(cost: Cost, labelling: Labelling | undefined, chunks: number): Partial<Cost> {
  if (!labelling?.model || labelling.isPaused) return {};
  const { model } = labelling;
  const { system, schema } = new Instructions(labelling);
  const shared = sizeOf({ system, schema, user: "", maxTokens: 0 });
  const costAt = (end: "low" | "high"): ModelEstimate => {
    const requests = chunks * QUESTIONS_PER_CHUNK[end];
    return estimateAnswers(model, { requests, characters: requests * (shared + CHUNK_CHARACTERS[end]) }, ANSWER_TOKENS);
  };
  const labels = { cost_usd_low: costAt("low").cost_usd_low, cost_usd: costAt("high").cost_usd };
  return {
    labels,
    cost_usd: Math.ceil(100 * (cost.cost_usd + (labels.cost_usd ?? 0))) / 100,
    cost_usd_low: Math.floor(100 * (cost.cost_usd_low + (labels.cost_usd_low ?? 0))) / 100,
  };
}

async function measureAll(context: Context, folder: RunFolder): Promise<void> {
  const { signal } = new AbortController();
  setMaxListeners(0, signal);
  const steps = await context.steps(signal);
  const run = { screen: folder.screen.name, runId: folder.id };
  const { jobs } = await steps.openRun(run);
  const places = (await folder.read()).screen.limits.maxWorkers;
  for (let job = 0; job < jobs; job++) {
    const { stop } = await fetchWindow(inProcessHost(steps, signal), { ...run, job, places });
    if (stop) throw new Error(stop.message ?? "The budget does not cover planning. Raise it.");
  }
}

async function plannedBaskets(folder: RunFolder): Promise<TextBaskets[]> {
  const run = await folder.read();
  const listed: { text: string | null; basket: Basket }[] = [];
  for (const id of run.jobs ?? []) {
    const store = await openStore(folder.screen, id, { runId: run.id });
    if (!store) continue;
    const baskets = basketsOf(store, run.id, run.window, await folder.part(id));
    for (const basket of baskets) listed.push({ text: store.job.text, basket });
  }
  return [...groupBy(listed, ({ text }) => text)].map(([text, own]) => ({
    text,
    baskets: own.map(({ basket }) => basket),
  }));
}
