// What a screen has cost: its runs, the measuring of its plans, and the extractions from its chunks.

import { sum } from "../../basics/lists.js";
import type { Shared } from "../../basics/shared.js";
import { type Account, accountSchema, billingOf, tidy } from "../../paying/account.js";
import { type Billing, dollarsFor } from "../../paying/billing.js";
import { extractionNames, extractionSpend } from "../answers/extractions.js";
import type { ScreenFolder } from "../screens.js";
import { RunFolder } from "./runs.js";

export interface Spend {
  requests: number;
  units: number;
  tokens: number;
  cost_usd: number;
  /** The part of `cost_usd` that `plan` spent. */
  planning_usd: number;
}

/** A plan leaves no run behind, so what it spent is added up here. */
export const planningAccount = (screen: ScreenFolder): Shared<Account> =>
  screen.records.shared(screen.key("planning.json"), accountSchema);

export async function accountsOf(screen: ScreenFolder): Promise<Account[]> {
  // Ids begin with the time. What a run has spent counts even if its own record is damaged.
  const newestFirst = (await screen.records.list(screen.key("runs"))).toReversed();
  return Promise.all(newestFirst.map((id) => new RunFolder(screen, id).account.read()));
}

/** How the key is billed. Where `current` has had no reply to tell, the screen's latest run or its plans may have. */
export async function billingFor(screen: ScreenFolder, current: Account): Promise<Billing> {
  const accounts = [current, ...(await accountsOf(screen)), await planningAccount(screen).read()];
  return accounts.map(billingOf).find(({ source }) => source !== "assumed") ?? billingOf(current);
}

/** Format 1 knew no prices of tokens, so its counters are taken at the list prices. */
export function dollarsOf(account: Account): number {
  const isUnpriced = !account.billing && account.confirmed.tokens > 0;
  return isUnpriced ? tidy(dollarsFor(billingOf(account), account.usage)) : account.confirmed.usd;
}

export async function spendOf(screen: ScreenFolder): Promise<Spend> {
  const planning = await planningAccount(screen).read();
  const total = (value: (account: Account) => number): number => tidy(sum(accounts, value));
  const accounts = [...(await accountsOf(screen)), planning];
  const { lake, name } = screen;
  const extractions = await Promise.all((await extractionNames(lake)).map((one) => extractionSpend(lake, one, name)));
  return {
    requests: total(({ requests }) => requests) + sum(extractions, ({ requests }) => requests),
    units: total(({ confirmed }) => confirmed.units),
    tokens: total(({ confirmed }) => confirmed.tokens),
    cost_usd: tidy(total(dollarsOf) + sum(extractions, ({ usd }) => usd)),
    planning_usd: dollarsOf(planning),
  };
}
