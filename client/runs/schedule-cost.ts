// What a schedule will spend: on the days that it owes already, and on each night.

import { InputError } from "../../lib/basics/errors.js";
import { sum } from "../../lib/basics/lists.js";
import { sharedInMemory } from "../../lib/basics/shared.js";
import { knownPrice, priceByContent } from "../../lib/bigdata/forecast.js";
import { budgetNotes } from "../../lib/bigdata/subscription.js";
import { readLabelling } from "../../lib/lake/answers/saved-labels.js";
import { owedBy } from "../../lib/lake/owed.js";
import { readLedger } from "../../lib/lake/runs/ledger.js";
import { accountsOf, billingFor, planningAccount } from "../../lib/lake/runs/spend.js";
import { type Screen, ScreenFolder } from "../../lib/lake/screens.js";
import { type Account, accountSchema, billingOf, hasBudget, mostFor, transfer } from "../../lib/paying/account.js";
import { censusTasks } from "../../lib/planning/baskets/census.js";
import { coveredBy, type Entry } from "../../lib/planning/jobs/coverage.js";
import type { OfText } from "../../lib/planning/jobs/owed.js";
import { MAX_ENTITIES, MAX_JOB_DAYS } from "../../lib/planning/limits.js";
import { type Cell, isComplete, mostIdsOf } from "../../lib/planning/task.js";
import { DAY, dateOf, dayCount, merge, span, startOfDay } from "../../lib/planning/windows.js";
import type { Context } from "../context.js";
import { mixOfFilter } from "./content-mix.js";
import { Counter, Uncounted } from "./counts.js";
import { type Quote, quoteFor } from "./quote.js";

/** On units, $0.60. Days that would take more are judged by the screen's earlier ones, for nothing. */
const MOST_COUNTS = 40;
/** A chunk names about this many companies, and can be counted or bought for each of them. */
const COMPANIES_PER_CHUNK = 1.3;
/** A job counts each block of companies, ranks it and slices it, and counts again where baskets are full. */
const COUNTS_PER_BLOCK = 6;
const CHUNKS_PER_COUNT = 500;

export interface CatchUp extends Pick<Quote, "labels"> {
  start_date: string;
  end_date: string;
  days: number;
  /** Where the figures come from. They are null if there is nothing to go by. */
  basis: "counts" | "earlier_days" | null;
  chunks: number | null;
  cost_usd: number | null;
  cost_usd_low: number | null;
}

export interface ScheduleCost {
  /** The screen's saved budget, which every night has anew. Null if nothing limits a night. */
  night_budget: { max_usd: number | null; max_units: number | null; max_tokens: number | null } | null;
  /** Null if no day before yesterday is owed. */
  catch_up: CatchUp | null;
  /** What it took to say so. */
  planning: { requests: number; cost_usd: number };
}

export async function costOfSchedule(context: Context, name: string): Promise<ScheduleCost> {
  const folder = new ScreenFolder(await context.openLake(), name);
  const screen = await folder.require();
  const spent = accountSchema.parse({});
  spent.billing = await billingFor(folder, spent);
  for (const note of budgetNotes(screen.limits, spent.billing)) context.log(note);
  try {
    const catchUp = await catchUpOf(context, folder, screen, spent);
    return {
      night_budget: budgetOf(screen),
      catch_up: catchUp,
      planning: { requests: spent.requests, cost_usd: spent.confirmed.usd },
    };
  } finally {
    if (spent.requests > 0) await planningAccount(folder).update((total) => transfer(spent, total));
  }
}

function budgetOf({ limits }: Screen): ScheduleCost["night_budget"] {
  const { maxUsd = null, maxUnits = null, maxTokens = null } = limits;
  return hasBudget(limits) ? { max_usd: maxUsd, max_units: maxUnits, max_tokens: maxTokens } : null;
}

async function catchUpOf(
  context: Context,
  folder: ScreenFolder,
  screen: Screen,
  spent: Account,
): Promise<CatchUp | null> {
  const ledger = await readLedger(folder);
  const today = startOfDay(Date.now() / 1000);
  const { days: owed } = await owedBy(folder, { ledger });
  const windows = owed.map(({ window }) => window);
  if (windows.every(({ start }) => start >= today - DAY)) return null;
  const { start, end } = span(windows);
  const days = { start_date: dateOf(start), end_date: dateOf(end), days: sum(merge(windows), dayCount) };

  const accounts = await accountsOf(folder);
  const counted = await countOwed(context, folder, screen, owed, spent);
  const chunks = counted ?? likeEarlierDays(ledger, accounts, screen, owed);
  if (chunks === undefined) return { ...days, basis: null, chunks: null, cost_usd: null, cost_usd_low: null };

  const billing = billingOf(spent);
  const price = knownPrice(billing, accounts) ?? priceByContent(billing, mixOfFilter(screen.filters, 1).content);
  const counts = { low: 0, high: countsFor(owed, chunks) * mostFor(spent, { units: 1, entries: MAX_JOB_DAYS }).usd };
  const quoted = { screen, labelling: await readLabelling(folder), price, counts };
  // Only a complete run of the default strategy takes care to buy a chunk once.
  const buysOnce = isComplete(screen) && screen.method.strategy === "default" && screen.method.exclusions;
  const most = quoteFor({ ...quoted, chunks: buysOnce ? chunks : chunks * COMPANIES_PER_CHUNK });
  const least = quoteFor({ ...quoted, chunks: chunks / COMPANIES_PER_CHUNK });
  return {
    ...days,
    basis: counted === undefined ? "earlier_days" : "counts",
    chunks: Math.round(chunks),
    cost_usd: most.cost_usd,
    cost_usd_low: least.cost_usd_low,
    ...(most.labels && { labels: { ...most.labels, cost_usd_low: least.labels?.cost_usd_low ?? null } }),
  };
}

/** The chunks to fetch, by one count for each text, 500 companies and year. Nothing if that is not cheap or not possible. */
async function countOwed(
  context: Context,
  folder: ScreenFolder,
  { service, filters, method, percentage, limits }: Screen,
  owed: readonly OfText<Cell>[],
  spent: Account,
): Promise<number | undefined> {
  const places = mostIdsOf({ reservedIds: filters.withEntities?.length });
  const questions = owed.flatMap((cell) =>
    censusTasks(cell, places).map(({ scope }) => ({ text: cell.text, filters, scope })),
  );
  // A fixed number of chunks a basket has nothing to do with how many match.
  const countsTell = method.overwriteChunksPerBasket === null;
  if (service !== "api" || !context.hasKey || !countsTell || questions.length > MOST_COUNTS) return undefined;
  try {
    const caller = { ...(await context.caller(limits)), account: sharedInMemory(spent) };
    return percentage * (await new Counter(folder, caller).total(questions));
  } catch (error) {
    // The schedule stands by now, and its worker may have better settings than this command.
    if (!(error instanceof Uncounted || error instanceof InputError)) throw error;
    context.log(`The days to catch up were not counted: ${error.message.replace(/\.$/, "")}.`);
    return undefined;
  }
}

/** The chunks to fetch, if a company's day brings as many as it has in the screen's runs so far. */
function likeEarlierDays(
  ledger: readonly Entry[],
  accounts: readonly Account[],
  { percentage }: Screen,
  owed: readonly OfText<Cell>[],
): number | undefined {
  const sizeOf = ({ companies, window }: Cell): number => companies.length * dayCount(window);
  const fetched = sum(ledger, (entry) => entry.percentage * sum(coveredBy(entry), sizeOf));
  if (fetched === 0) return undefined;
  return (sum(accounts, ({ chunks }) => chunks) * percentage * sum(owed, sizeOf)) / fetched;
}

/** The most counts that planning these days should take. */
function countsFor(owed: readonly OfText<Cell>[], chunks: number): number {
  const blocks = sum(
    owed,
    ({ companies, window }) => Math.ceil(companies.length / MAX_ENTITIES) * Math.ceil(dayCount(window) / MAX_JOB_DAYS),
  );
  return COUNTS_PER_BLOCK * blocks + chunks / CHUNKS_PER_COUNT;
}
