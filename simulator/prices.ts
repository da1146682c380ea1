import { dateOf, daysOf, isWeekday, windowOf } from "../lib/planning/windows.js";
import { seeded } from "./random.js";

/** CSV with a column for each company: random walks that owe nothing to the news. */
export function inventedPrices(ids: readonly string[], startDate: string, endDate: string): string {
  const random = seeded(1);
  let prices = ids.map(() => 20 + 80 * random());
  const rows = daysOf(windowOf(startDate, endDate))
    .map(({ start }) => dateOf(start))
    .filter(isWeekday)
    .map((date) => {
      prices = prices.map((price) => price * (1 + 0.04 * (random() - random())));
      return `${date},${prices.map((price) => price.toFixed(2))}\n`;
    });
  return `date,${ids}\n${rows.join("")}`;
}
