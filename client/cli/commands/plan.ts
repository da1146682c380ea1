import { savePlan } from "../../../lib/lake/plan-file.js";
import { ScreenFolder } from "../../../lib/lake/screens.js";
import { checkOutput } from "../../../lib/storage/output.js";
import { flagFor } from "../../changes.js";
import type { Context } from "../../context.js";
import { count, dataOption, dollars, duration, plural, shellWord, table } from "../../format.js";
import { type Planned, planRun } from "../../plans.js";
import type { Settings } from "../../settings.js";
import type { Handler } from "../invocation.js";
import { settingsOf } from "./run.js";

const BASKETS_SHOWN = 8;

export const plan: Handler = async ({ args, flags: { out, ...flags }, open, print }) => {
  const settings = await settingsOf(flags, args[0]);
  const context = open(settings);
  const path = typeof out === "string" ? checkOutput(out, await context.findLake()) : undefined;
  const planned = await planRun(context, settings);
  if (path) await savePlan(planned.plan, path);
  const command = await commandFor(context, settings, String(out));
  print(
    { ...planned.estimate, chunks_over_cap: overCapIn(planned.plan), planning: planned.planning, out: path ?? null },
    () => [
      ...describe(planned),
      ...(path ? [`Saved ${out}.${planned.plan.baskets.length > 0 ? ` Run it: ${command}` : ""}`] : []),
    ],
  );
};

/** What decides the run's rows or its bill, and is not in the plan's file. */
const NOT_IN_PLAN = [
  "exclusions",
  "overwriteChunksPerBasket",
  "secondPass",
  "basketFilteredEntities",
  "maxUsd",
  "maxUnits",
  "maxTokens",
  "batch",
  "refresh",
  "refetch",
  "local",
  "apiBaseUrl",
] as const;

async function commandFor(context: Context, settings: Settings, out: string): Promise<string> {
  const lake = await context.findLake();
  const repeated =
    lake && settings.name && !settings.universe ? await new ScreenFolder(lake, settings.name).read() : undefined;
  const options = { ...repeated?.method, ...repeated?.limits, local: repeated?.service === "local", ...settings };
  const flags = NOT_IN_PLAN.flatMap((name) => flagFor(name, options[name]) ?? []);
  const command = ["smart-batching run --name", settings.name ?? "NAME", "--plan", shellWord(out), ...flags];
  return command.join(" ") + dataOption(context.data);
}

const overCapIn = (plan: Planned["plan"]): number => Number(plan.planning_metadata?.chunks_over_cap);

function describe({ plan, estimate, planning }: Planned): string[] {
  if (estimate.baskets === 0) return ["Nothing to search: the screen already holds this."];
  const overCap = overCapIn(plan);
  const largest = plan.baskets.toSorted((a, b) => b.expected_chunks - a.expected_chunks).slice(0, BASKETS_SHOWN);
  const rows = largest.map((basket) => [
    basket.period_start,
    basket.period_end,
    basket.companies.length,
    basket.expected_chunks,
  ]);
  return [
    ...table(["from", "to", "companies", "expected chunks"], rows),
    ...(estimate.baskets > rows.length ? [`... and ${plural(estimate.baskets - rows.length, "smaller basket")}`] : []),
    "",
    `Baskets:          ${count(estimate.baskets)}`,
    `Expected chunks:  up to ${count(estimate.expected_chunks)}, of which ${count(estimate.chunks_to_fetch)} to fetch`,
    `Requests:         ${plural(estimate.requests, "search", "searches")}`,
    `Time:             about ${duration(estimate.seconds)}`,
    `Cost:             ${describeCost(estimate)}`,
    ...(estimate.labels ? [`Labels:           ${describeLabels(estimate.labels)}`] : []),
    ...(overCap > 0
      ? [`Cut:              at 100%, the classic strategy leaves out ${plural(overCap, "chunk")} of baskets over 1,000`]
      : []),
    `Nothing was searched. Planning took ${plural(planning.requests, "request")} and ${dollars(planning.cost_usd)}, which the cost includes.`,
  ];
}

function describeCost({ billing, units, cost_usd, cost_usd_low, priced_from_chunks }: Planned["estimate"]): string {
  if (billing === "units") return `up to ${dollars(cost_usd)} (about ${plural(units, "unit")} for the searches)`;
  const basis =
    priced_from_chunks > 0
      ? `going by the ${plural(priced_from_chunks, "chunk")} that the screen has fetched`
      : "which a first run of a few days will narrow";
  return `${dollars(cost_usd_low)} to ${dollars(cost_usd)} by tokens, ${basis}`;
}

function describeLabels({ cost_usd: high, cost_usd_low: low }: NonNullable<Planned["estimate"]["labels"]>): string {
  if (low === null || high === null) return "not in the cost, for want of --model-price IN,OUT";
  return `${dollars(low)} to ${dollars(high)} of the cost`;
}
