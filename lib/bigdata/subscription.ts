import { type Account, type Budget, billingOf } from "../paying/account.js";
import { type Billing, billingIn, UNKNOWN_BILLING, unpricedIn } from "../paying/billing.js";
import type { Caller } from "../paying/caller.js";
import { ApiError } from "../paying/errors.js";
import { callPatiently } from "./lookup.js";

const ATTEMPTS = 4;

/** Asks how the key is billed, which is free. If the service does not say, the first billed reply will. */
export async function learnBilling(caller: Caller): Promise<Billing> {
  const send = async () => ({ value: billingIn(await caller.http.json("GET", "/v1/subscription/quotas")) });
  const listed = await callPatiently(caller, { endpoint: "quotas", price: {}, send }, ATTEMPTS).catch(
    (error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
    },
  );
  return caller.account.update((account) => {
    account.billing = listed ?? account.billing ?? UNKNOWN_BILLING;
    return account.billing;
  });
}

/** Says where a budget does not limit what its user is likely to think. */
export function budgetNotes({ maxUsd, maxUnits, maxTokens }: Budget, { kind, source }: Billing): string[] {
  if (source === "assumed") return [];
  const advice = maxUsd === undefined ? " Give --max-usd, which holds on any key." : "";
  if (kind === "tokens" && maxUnits !== undefined) {
    return [
      `This key is billed by tokens, so --max-units limits only the chunks, at ten a unit, and not their cost.${advice}`,
    ];
  }
  return kind === "units" && maxTokens !== undefined
    ? [`This key is billed by units, so --max-tokens limits nothing.${advice}`]
    : [];
}

/** Says where the dollars of a report are not the whole bill. */
export function priceNotes(account: Account): string[] {
  const billing = billingOf(account);
  if (billing.kind === "units" || account.chunks === 0) return [];
  const unpriced = unpricedIn(billing, account.usage);
  const notes =
    unpriced.length > 0
      ? [`The subscription lists no price for ${unpriced.join(" or ")}, so the cost leaves that out.`]
      : [];
  const hasPrices = Object.keys(billing.prices).length > 0;
  return hasPrices
    ? notes
    : [...notes, "The subscription's prices could not be read, so the cost is at the vendor's list prices."];
}
