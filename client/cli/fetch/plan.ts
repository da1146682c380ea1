import { sum } from "../../../lib/basics/lists.js";
import { TOKENS_PER_CHUNK } from "../../../lib/bigdata/forecast.js";
import { describeOwed } from "../../../lib/lake/owed.js";
import { savePlan } from "../../../lib/lake/runs/plan-file.js";
import { ScreenFolder } from "../../../lib/lake/screens.js";
import { checkOutput } from "../../../lib/storage/output.js";
import type { Context } from "../../context.js";
import { count, dataOption, dollars, duration, percent, plural, printable, shellWord, table } from "../../format.js";
import type { Settings } from "../../options/settings.js";
import { flagFor } from "../../runs/changes.js";
import { type Planned, planRun } from "../../runs/plans.js";
import type { Handler } from "../invocation.js";
import { settingsOf } from "./run.js";

/** Texts that begin alike must still be told apart. */
const TEXT_WIDTH = 200;

export const plan: Handler = async ({ args, flags: { out, ...flags }, open, print }) => {
  const settings = await settingsOf(flags, args[0]);
  const context = open(settings);
  const path = typeof out === "string" ? checkOutput(out, await context.findLake()) : undefined;
  const planned = await planRun(context, settings);
  if (path) await savePlan(planned.plan, path);
  const command = await commandFor(context, settings, String(out));
  const lacking = planned.owed && describeOwed(planned.owed);
  print(
    {
      ...planned.estimate,
      chunks_over_cap: overCapIn(planned.plan),
      planning: planned.planning,
      owed: planned.owed,
      out: path ?? null,
    },
    () => [
      ...describe(planned),
      ...(lacking ? [`As it stands, the saved screen lacks ${lacking}.`] : []),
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
  const sample = estimate.sample ? [`Sample:           ${describeSample(estimate)}`] : [];
  if (estimate.baskets === 0) return ["Nothing to search: the screen already holds this.", ...sample];
  const overCap = overCapIn(plan);
  const texts = estimate.texts.map(({ text, baskets, expected_chunks, chunks_to_fetch }) => [
    text === null ? "(no text: every chunk)" : printable(text),
    baskets,
    expected_chunks,
    chunks_to_fetch,
  ]);
  return [
    ...table(["text", "baskets", "expected chunks", "to fetch"], texts, TEXT_WIDTH),
    "",
    `Baskets:          ${count(estimate.baskets)}`,
    `Expected chunks:  up to ${count(estimate.expected_chunks)}, of which ${count(estimate.chunks_to_fetch)} to fetch`,
    ...sample,
    `Requests:         ${plural(estimate.requests, "search", "searches")}`,
    `Time:             about ${duration(estimate.seconds)}`,
    `Cost:             ${describeCost(estimate)}`,
    ...describeContent(estimate),
    ...(estimate.labels ? [`Labels:           ${describeLabels(estimate.labels)}`] : []),
    ...(overCap > 0
      ? [`Cut:              at 100%, the classic strategy leaves out ${plural(overCap, "chunk")} of baskets over 1,000`]
      : []),
    `Nothing was searched. Planning took ${plural(planning.requests, "request")} and ${dollars(planning.cost_usd)}, which the cost includes.`,
  ];
}

function describeSample({ chunk_percentage, chunks_per_basket }: Planned["estimate"]): string {
  return chunks_per_basket === null
    ? `this is a ${percent(chunk_percentage)} sample, of the best-ranked chunks; --chunk-percentage 1 fetches all`
    : `this is a sample of up to ${plural(chunks_per_basket, "chunk")} a basket, by --overwrite-chunks-per-basket`;
}

function describeCost({ billing, units, cost_usd, cost_usd_low, priced_from_chunks }: Planned["estimate"]): string {
  if (billing === "units") return `up to ${dollars(cost_usd)} (about ${plural(units, "unit")} for the searches)`;
  const basis =
    priced_from_chunks > 0
      ? `going by the ${plural(priced_from_chunks, "chunk")} that the screen has fetched`
      : "which a first run of a day or two will narrow";
  return `${dollars(cost_usd_low)} to ${dollars(cost_usd)} by tokens, ${basis}`;
}

function describeContent({ content = [], usual_search_usd = 0 }: Planned["estimate"]): string[] {
  const total = sum(content, ({ chunks }) => chunks);
  if (total === 0) return [];
  const kinds = content.map(
    ({ category, chunks, usd_per_million_tokens: price }) =>
      `${Math.round((100 * chunks) / total)}% ${category} at ${dollars(price)}`,
  );
  const { low, usual, high } = TOKENS_PER_CHUNK;
  return [
    `Content:          ${kinds.join(", ")} a million tokens`,
    `Length:           taken as ${low} to ${high} tokens a chunk; at the vendor's sample of ${usual}, the searches cost ${dollars(usual_search_usd)}`,
  ];
}

function describeLabels({ cost_usd: high, cost_usd_low: low }: NonNullable<Planned["estimate"]["labels"]>): string {
  if (low === null || high === null) return "not in the cost, for want of --model-price IN,OUT";
  return `${dollars(low)} to ${dollars(high)} of the cost`;
}
