// What `schedule create` says of a schedule's cost.
import { count, dataOption, dollars, plural } from "../../format.js";
import type { CatchUp, ScheduleCost } from "../../runs/schedule-cost.js";

export function describeCost({ night_budget, catch_up, planning }: ScheduleCost, name: string, data: string): string[] {
  const lines = [`Each night:  ${describeBudget(night_budget)}`];
  if (!catch_up) return [...lines, "Catching up: nothing; no day before yesterday is missing."];
  const { start_date, end_date, days } = catch_up;
  const range = `--start-date ${start_date} --end-date ${end_date}`;
  const details = [
    describeCatchUp(catch_up),
    ...describeLabels(catch_up),
    ...describeNights(catch_up, night_budget),
    ...(planning.requests > 0
      ? [`Counting took ${plural(planning.requests, "request")} and ${dollars(planning.cost_usd)}.`]
      : []),
    `For a closer figure: smart-batching plan --name ${name} ${range}${dataOption(data)}`,
  ];
  return [
    ...lines,
    `Catching up: the first fire also fetches ${plural(days, "missing day")}, from ${start_date} to ${end_date}.`,
    ...details.map((line) => `             ${line}`),
  ];
}

function describeBudget(budget: ScheduleCost["night_budget"]): string {
  if (!budget) return "may spend without limit, since the screen has no budget. A run with --max-usd saves one.";
  const limits: string[] = [];
  if (budget.max_usd !== null) limits.push(dollars(budget.max_usd));
  if (budget.max_units !== null) limits.push(plural(budget.max_units, "unit"));
  if (budget.max_tokens !== null) limits.push(plural(budget.max_tokens, "token"));
  return `may spend up to ${limits.join(" and ")}. The budget that the screen's run saved is now each night's own.`;
}

function describeCatchUp({ basis, chunks, cost_usd, cost_usd_low }: CatchUp): string {
  if (chunks === null || cost_usd === null || cost_usd_low === null)
    return "Their cost is not known: they were not counted, and the screen has no finished day to go by.";
  const source = basis === "counts" ? "by the service's counts" : "if they are as busy as the days that the screen has";
  return `They cost ${dollars(cost_usd_low)} to ${dollars(cost_usd)}, for about ${plural(chunks, "chunk")}, ${source}.`;
}

function describeLabels({ labels }: CatchUp): string[] {
  if (!labels) return [];
  const { cost_usd: high, cost_usd_low: low } = labels;
  if (low === null || high === null) return ["Labels are not in that, for want of --model-price IN,OUT."];
  return [`Labels are ${dollars(low)} to ${dollars(high)} of that.`];
}

function describeNights({ cost_usd }: CatchUp, budget: ScheduleCost["night_budget"]): string[] {
  if (!budget?.max_usd || cost_usd === null || cost_usd <= budget.max_usd) return [];
  const nights = count(Math.ceil(cost_usd / budget.max_usd));
  return [
    `At the upper end that is ${nights} nights' budgets. A night that meets its budget leaves the rest to the next.`,
  ];
}
