import { setMaxListeners } from "node:events";
import { groupBy } from "../../lib/basics/lists.js";
import { type Portion, pricesOf } from "../../lib/bigdata/content.js";
import { type ChunkPrice, knownPrice, priceByContent } from "../../lib/bigdata/forecast.js";
import type { Labelling } from "../../lib/lake/answers/saved-labels.js";
import { owedBy, reportOfOwed } from "../../lib/lake/owed.js";
import { basketsOf } from "../../lib/lake/runs/job-findings.js";
import { type SearchPlan, type TextBaskets, toSearchPlan } from "../../lib/lake/runs/plan-file.js";
import type { OwedReport } from "../../lib/lake/runs/report.js";
import type { RunFolder } from "../../lib/lake/runs/runs.js";
import { accountsOf, billingFor, planningAccount } from "../../lib/lake/runs/spend.js";
import { openStore, readJob } from "../../lib/lake/runs/work.js";
import { tidy, transfer } from "../../lib/paying/account.js";
import type { Billing } from "../../lib/paying/billing.js";
import { BATCH_PRICE, type Estimate, estimate, mostChunks } from "../../lib/planning/estimate.js";
import { type Basket, isComplete } from "../../lib/planning/task.js";
import { fetchJob } from "../../workflows/fetch-job.js";
import { inProcessHost } from "../../workflows/in-process.js";
import { labellingFor, withLabels } from "../answers/screen-labels.js";
import type { Context } from "../context.js";
import type { Settings } from "../options/settings.js";
import { countMix, type Mix, mixOfFilter } from "./content-mix.js";
import { Counter, Uncounted } from "./counts.js";
import { contextFor, type Draft, draftRun, recordRun } from "./prepare.js";
import { type Quote, quoteFor } from "./quote.js";

export interface Cost extends Quote {
  billing: Billing["kind"];
  /** On a token key, the screen's chunks by whose tokens the cost was worked out. */
  priced_from_chunks: number;
  /** On a token key that has no such chunks: those to fetch by category, each with its highest price. */
  content?: (Portion & { usd_per_million_tokens: number })[];
  /** Beside `content`: what the searches cost if chunks are as long as in the vendor's sample. */
  usual_search_usd?: number;
}

export interface Extent {
  /** Whether the run leaves some of the matching chunks unfetched on purpose. */
  sample: boolean;
  chunk_percentage: number;
  /** Where it is set, this decides in place of the percentage. */
  chunks_per_basket: number | null;
  /** Every text of the screen, also one with nothing to search. */
  texts: ({ text: string | null } & Pick<Estimate, "baskets" | "expected_chunks" | "chunks_to_fetch">)[];
}

export interface Planned {
  plan: SearchPlan;
  estimate: Estimate & Extent & Cost;
  /** What measuring took. A run of the same screen within a day does not measure again. */
  planning: { requests: number; units: number; cost_usd: number };
  /** What the saved screen lacks, within this plan's range or not. */
  owed?: OwedReport;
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
    const cost = await costOf(context, folder, parts, labelling);
    const { requests, confirmed } = await folder.account.read();
    const free = context.service === "local" && { units: 0 };
    return {
      plan: toSearchPlan(parts, filters, method, percentage),
      estimate: { ...estimate(baskets, limits), ...free, ...extentOf(draft.screen, parts), ...cost },
      planning: { requests, units: confirmed.units, cost_usd: confirmed.usd },
      ...((await folder.screen.read()) && { owed: reportOfOwed(await owedBy(folder.screen)) }),
    };
  } finally {
    // A plan is no run, and leaves only its measurements and their cost behind.
    const spent = await folder.account.read();
    await planningAccount(folder.screen).update((total) => transfer(spent, total));
    await folder.screen.records.remove(folder.key());
  }
}

function extentOf(screen: Draft["screen"], parts: readonly TextBaskets[]): Extent {
  const texts = screen.texts.map((text) => {
    const own = parts.find((part) => part.text === text)?.baskets ?? [];
    const { baskets, expected_chunks, chunks_to_fetch } = estimate(own, screen.limits);
    return { text, baskets, expected_chunks, chunks_to_fetch };
  });
  return {
    sample: !isComplete(screen),
    chunk_percentage: screen.percentage,
    chunks_per_basket: screen.method.overwriteChunksPerBasket,
    texts,
  };
}

async function costOf(
  context: Context,
  folder: RunFolder,
  parts: readonly TextBaskets[],
  labelling: Labelling | undefined,
): Promise<Cost> {
  const { screen, jobs = [] } = await folder.read();
  const chunks = mostChunks(parts.flatMap((part) => part.baskets));
  const measured = await folder.account.read();
  const billing = await billingFor(folder.screen, measured);
  // A run that may exclude earlier companies must count them again, so it does not use this plan's counts.
  const measuresAgain = (await Promise.all(jobs.map((id) => readJob(folder.screen, id)))).some(
    (job) => job?.earlierCompanies.length,
  );
  const costAt = async (price: ChunkPrice): Promise<Cost> => {
    const usd = (await folder.account.read()).confirmed.usd + (measuresAgain ? measured.confirmed.usd : 0);
    const quote = quoteFor({ screen, labelling, chunks, price, counts: { low: usd, high: usd } });
    return { billing: billing.kind, ...quote, priced_from_chunks: price.learntFrom };
  };

  const known = knownPrice(billing, await accountsOf(folder.screen));
  if (known) return costAt(known);
  const { content, skew } = await mixOf(context, folder, parts, chunks);
  const price = priceByContent(billing, content, skew);
  return {
    ...(await costAt(price)),
    content: content.map(({ category, chunks }) => ({
      category,
      chunks: Math.round(chunks),
      usd_per_million_tokens: tidy(1e6 * pricesOf(billing, category).high),
    })),
    usual_search_usd: Math.round(100 * chunks * price.usual * (screen.limits.batch ? BATCH_PRICE : 1)) / 100,
  };
}

/** The baskets are paid for by now, so counts that cannot be had only widen the quote. */
async function mixOf(context: Context, folder: RunFolder, parts: readonly TextBaskets[], chunks: number): Promise<Mix> {
  const { filters, limits } = (await folder.read()).screen;
  const caller = { ...(await context.caller(limits)), account: folder.account };
  try {
    return await countMix(new Counter(folder.screen, caller), parts, filters);
  } catch (error) {
    if (!(error instanceof Uncounted)) throw error;
    context.log(`Every chunk is priced as the dearest kind of content, since ${error.message}.`);
    return mixOfFilter(filters, chunks);
  }
}

async function measureAll(context: Context, folder: RunFolder): Promise<void> {
  const { signal } = new AbortController();
  setMaxListeners(0, signal);
  const steps = await context.steps(signal);
  const run = { screen: folder.screen.name, runId: folder.id };
  const { jobs, stop: refusal } = await steps.openRun(run);
  if (refusal) throw new Error(refusal.message);
  const places = (await folder.read()).screen.limits.maxWorkers;
  for (let job = 0; job < jobs; job++) {
    const { stop } = await fetchJob(inProcessHost(steps, signal), { ...run, job, places });
    if (stop) throw new Error(stop.message ?? "The budget does not cover planning. Raise it.");
  }
}

async function plannedBaskets(folder: RunFolder): Promise<TextBaskets[]> {
  const run = await folder.read();
  const listed: { text: string | null; basket: Basket }[] = [];
  for (const id of run.jobs ?? []) {
    const store = await openStore(folder.screen, id, { runId: run.id });
    if (!store) continue;
    const baskets = basketsOf(store, run.id, run.window, await folder.portion(id));
    for (const basket of baskets) listed.push({ text: store.job.text, basket });
  }
  return [...groupBy(listed, ({ text }) => text)].map(([text, own]) => ({
    text,
    baskets: own.map(({ basket }) => basket),
  }));
}
