import { z } from "zod";
import type { Connection } from "./http.js";
import type { Usage } from "./schemas.js";

const unit = z.object({ id: z.string(), units_price: z.coerce.number() });
const quotas = z.object({
  results: z.object({ billing: z.array(z.object({ units: z.array(unit.nullable().catch(null)).nullish() })) }),
});

/** What token counters cost at the subscription's prices, in dollars; null if a counter has no price. */
export async function priceOfTokens(http: Connection, usage: Usage): Promise<number | null> {
  const listed = quotas.safeParse(await http.json("GET", "/v1/subscription/quotas")).data;
  const units = listed?.results.billing.flatMap(({ units }) => units ?? []) ?? [];
  let cents = 0;
  for (const [name, count] of Object.entries(usage).filter(([name, count]) => name.endsWith("tokens") && count > 0)) {
    const price = units.find((unit) => unit?.id === name)?.units_price;
    if (price === undefined) return null;
    cents += price * count;
  }
  return Math.round(cents) / 100;
}
