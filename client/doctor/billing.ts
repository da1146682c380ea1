// Checks of how the key is billed. They come last, and judge what the other checks' replies said that they cost.

import { sum } from "../../lib/basics/lists.js";
import { accountSchema, mostFor } from "../../lib/paying/account.js";
import { type Billing, COUNT_COUNTERS, dollarsFor, isContent, tokensIn } from "../../lib/paying/billing.js";
import { CHUNKS_PER_UNIT, DOLLARS_PER_UNIT } from "../../lib/planning/estimate.js";
import { count, dollars, plural } from "../format.js";
import { type Check, differs, type Finding, holds, unknown } from "./check.js";
import type { Charge } from "./probe.js";

export interface Bill {
  /** What the subscription said, before any reply could overrule it. */
  listed: Billing;
  charges: readonly Charge[];
}

const NO_USAGE = "No reply said what it cost.";

function kindShownBy(charges: readonly Charge[]): Billing["kind"] | undefined {
  if (charges.some(({ usage }) => tokensIn(usage) > 0)) return "tokens";
  return charges.some(({ usage }) => usage.api_query_units !== undefined) ? "units" : undefined;
}

export const billing: Check<Bill> = {
  name: "billing",
  ifNot: "A run goes by its replies' counters. Until the first arrives, plans and budgets may assume the wrong kind.",
  async run({ listed, charges }) {
    const shown = kindShownBy(charges);
    const replies = shown ? `Replies are billed by ${shown}.` : NO_USAGE;
    if (listed.source !== "quotas") return unknown(`The subscription could not be read. ${replies}`);
    const seen = `By its subscription the key is billed by ${listed.kind}.`;
    if (!shown) return unknown(`${seen} ${replies}`);
    return shown === listed.kind ? holds(`${seen} Replies agree.`) : differs(`${seen} ${replies}`);
  },
};

export const prices: Check<Bill> = {
  name: "prices",
  ifNot:
    "Spending follows what replies report, at the vendor's list prices where the subscription has none. Compare your first run's cost with the vendor's own account of it.",
  async run(bill) {
    const shown = kindShownBy(bill.charges);
    if (!shown) return unknown(NO_USAGE);
    return shown === "units" ? judgeUnits(bill.charges) : judgeTokens(bill);
  },
};

function judgeUnits(charges: readonly Charge[]): Finding {
  for (const { endpoint, chunks, usage } of charges) {
    const units = usage.api_query_units;
    const expected = endpoint === "search" ? chunks / CHUNKS_PER_UNIT : 1;
    if (units === undefined || Math.abs(units - expected) < 0.01) continue;
    const what = endpoint === "search" ? `A search that returned ${plural(chunks, "chunk")}` : "A count";
    return differs(`${what} was billed ${units} units, not ${expected}.`);
  }
  if (!charges.some(({ chunks }) => chunks > 0)) return unknown("A count took one unit, but no chunk was bought.");
  return holds(
    `A count took one unit, and so do ten chunks. A unit is taken to cost $${DOLLARS_PER_UNIT}, which no reply states.`,
  );
}

function judgeTokens({ listed, charges }: Bill): Finding {
  if (listed.source !== "quotas" || listed.kind !== "tokens")
    return unknown("The subscription gave no prices of tokens.");
  const used = new Set(charges.flatMap(({ usage }) => Object.keys(usage).filter((counter) => usage[counter])));
  const billed = [...used].filter((counter) => isContent(counter) || COUNT_COUNTERS.includes(counter)).sort();
  const unpriced = billed.filter((counter) => listed.prices[counter] === undefined);
  if (unpriced.length > 0) return differs(`The subscription lists no price for ${unpriced.join(" or ")}.`);

  const unused = accountSchema.parse({ billing: listed });
  for (const { chunks, usage } of charges) {
    if (chunks > 0 && dollarsFor(listed, usage) > mostFor(unused, { chunks }).usd)
      return differs(
        `${plural(chunks, "chunk")} took ${count(tokensIn(usage))} tokens, more than a budget sets aside.`,
      );
  }

  const list = billed.map((counter) => `${counter} ${dollars((listed.prices[counter] ?? 0) * 1e6)}`).join(", ");
  const bought = sum(charges, ({ chunks }) => chunks);
  if (bought === 0) return unknown(`The price of a million: ${list}. No chunk was bought.`);
  const perChunk = sum(charges, ({ usage }) => tokensIn(usage, isContent)) / bought;
  const perCount = Math.max(...charges.map(({ endpoint, usage }) => (endpoint === "search" ? 0 : tokensIn(usage))));
  return holds(
    `The price of a million: ${list}. A chunk took about ${count(perChunk)} tokens, and a count at most ${count(perCount)}.`,
  );
}
