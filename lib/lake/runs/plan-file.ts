// Saved plans. The shape is the vendor's, with a few more fields, so that plans pass both ways.
import { z } from "zod";
import { InputError, messageOf } from "../../basics/errors.js";
import { compareText, groupBy, sum } from "../../basics/lists.js";
import { describeFilters, type Filters, validateFilters } from "../../bigdata/filters.js";
import { buildSearchQuery, optionsFor, type SearchQuery } from "../../bigdata/payloads.js";
import { parseTimestamp } from "../../bigdata/schemas.js";
import { readTextFile } from "../../input/text.js";
import { bucketOf } from "../../planning/baskets/buckets.js";
import { cellsOf, missing, without } from "../../planning/jobs/coverage.js";
import { MAX_CHUNKS, MAX_ENTITIES } from "../../planning/limits.js";
import type { Method } from "../../planning/options.js";
import type { Basket } from "../../planning/task.js";
import { dateOf, isoOf, span, type Window } from "../../planning/windows.js";
import { writeOutputText } from "../../storage/output.js";

const PLAN_VERSION = 1;
const MAX_PLAN_BYTES = 256 * 2 ** 20;

export interface PlanBasket {
  basket_id: string;
  companies: string[];
  expected_chunks: number;
  period_start: string;
  period_end: string;
  volume_bucket: string;
  query: SearchQuery;
  /** Where `expected_chunks` comes from. The vendor's plans lack it. */
  basis?: Basket["basis"];
}

export interface SearchPlan {
  /** The vendor's plans lack these two. */
  format_version?: number;
  strategy?: Method["strategy"];
  /** The share that the plan was made for, from 0 to 1. `run --plan` runs at it, unless told otherwise. */
  chunk_percentage?: number;
  /** The vendor's releases have used both names for the total. */
  chunk_upper_bound_estimate: number;
  total_expected_chunks: number;
  baskets: PlanBasket[];
  planning_metadata?: Record<string, unknown>;
}

export interface TextBaskets {
  text: string | null;
  baskets: Basket[];
}

export function toSearchPlan(
  parts: readonly TextBaskets[],
  filters: Filters,
  method: Method,
  percentage?: number,
): SearchPlan {
  const classic = method.strategy === "classic";
  const listed = parts.flatMap(({ text, baskets }) => {
    const ordered = baskets.toSorted((a, b) =>
      a.label && b.label ? compareText(a.label.id, b.label.id) : b.expected - a.expected,
    );
    return ordered.map((basket) => ({ text, ...basket }));
  });
  const baskets = listed.map(({ text, scope, expected, basis, label }, index): PlanBasket => {
    const [period_start, period_end] = [dateOf(scope.window.start), dateOf(scope.window.end)];
    const volume_bucket = label?.bucket ?? bucketOf([Math.ceil(expected / scope.companies.length)]);
    const dates = `${period_start}_${period_end}`.replaceAll("-", "");
    const query = buildSearchQuery({
      ...optionsFor(text, filters, scope),
      ...(classic && { endIso: isoOf(scope.window.end) }),
      maxChunks: Math.min(expected, MAX_CHUNKS) || 100,
      contentDiversification: method.contentDiversification,
    });
    const basket_id = label?.id ?? `basket_${index}_${volume_bucket}_${dates}`;
    const { companies } = scope;
    return { basket_id, companies, expected_chunks: expected, period_start, period_end, volume_bucket, query, basis };
  });
  const total = sum(baskets, (basket) => basket.expected_chunks);
  const overCap = sum(baskets, (basket) => Math.max(0, basket.expected_chunks - MAX_CHUNKS));
  const companies = new Set(baskets.flatMap((basket) => basket.companies));
  return {
    format_version: PLAN_VERSION,
    strategy: method.strategy,
    ...(percentage !== undefined && { chunk_percentage: percentage }),
    chunk_upper_bound_estimate: total,
    total_expected_chunks: total,
    baskets,
    planning_metadata: {
      total_companies: companies.size,
      baskets_created: baskets.length,
      chunks_over_cap: classic ? overCap : 0,
    },
  };
}

const ids = z.array(z.string().regex(/^[A-Z0-9]{6}$/, "is not an entity id")).max(MAX_ENTITIES);
const time = z.string().refine((value) => !Number.isNaN(parseTimestamp(value)), "is not a time");

const planSchema = z.looseObject({
  format_version: z.int().max(PLAN_VERSION, "is newer than this release reads; upgrade smart-batching").optional(),
  strategy: z.enum(["default", "classic"]).optional(),
  chunk_percentage: z.number().min(0).max(1).optional(),
  chunk_upper_bound_estimate: z.number().optional(),
  total_expected_chunks: z.number().optional(),
  baskets: z.array(
    z.looseObject({
      basket_id: z.string(),
      expected_chunks: z.number().min(0).default(0),
      volume_bucket: z.string().default("very_low"),
      basis: z.enum(["measured", "estimated", "modelled", "blind"]).optional(),
      query: z.looseObject({
        text: z.string().nullish(),
        max_chunks: z.int().min(1).max(MAX_CHUNKS).default(100),
        // A filter that would be dropped must be refused: the plan would fetch something else than it says.
        filters: z
          .strictObject({
            timestamp: z.object({ start: time, end: time }),
            entity: z
              .strictObject({
                any_of: ids.default([]),
                none_of: ids.optional(),
                all_of: ids.optional(),
                search_in: z.enum(["BODY", "HEADLINE", "ALL"]).default("ALL"),
              })
              .default({ any_of: [], search_in: "BODY" }),
            reporting_entities: ids.default([]),
            reporting_periods: z.unknown().optional(),
            document_type: z.unknown().optional(),
            keyword: z.unknown().optional(),
            topic: z.unknown().optional(),
            category: z.unknown().optional(),
            source: z.unknown().optional(),
            sentiment: z.object({ ranges: z.unknown() }).optional(),
          })
          .refine(
            ({ entity, reporting_entities: filers }) => entity.any_of.length > 0 !== filers.length > 0,
            "list the companies in either entity.any_of or reporting_entities",
          )
          .refine(
            ({ entity, reporting_entities: filers }) => filers.length === 0 || !entity.none_of?.length,
            "none_of cannot go with reporting_entities",
          ),
        ranking_params: z
          .looseObject({
            source_boost: z.number().optional(),
            freshness_boost: z.number().optional(),
            reranker: z.object({ enabled: z.boolean().default(true), threshold: z.number().nullish() }).optional(),
            content_diversification: z.object({ enabled: z.boolean() }).optional(),
          })
          .optional(),
      }),
    }),
  ),
});

function check(plan: unknown, name: string): z.infer<typeof planSchema> {
  const result = planSchema.safeParse(plan);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues as [z.core.$ZodIssue];
  throw new InputError(
    `${name} is not a search plan: ${z.core.toDotPath(path) || "it"}: ${message}. Make one with \`smart-batching plan\`.`,
  );
}

export function savePlan(plan: SearchPlan, path: string): Promise<void> {
  return writeOutputText(path, undefined, `${JSON.stringify(plan, null, 2)}\n`);
}

/** Reads a plan of ours or of the vendor's, and gives it both names of the total. */
export async function loadPlan(path: string): Promise<SearchPlan> {
  const text = readTextFile(path, { maxBytes: MAX_PLAN_BYTES, what: "plan" });
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw new InputError(
      `${path} is not JSON (${messageOf(error)}). Make the plan again with \`smart-batching plan\`.`,
    );
  }
  const plan = check(json, path);
  const stated = plan.chunk_upper_bound_estimate ?? plan.total_expected_chunks;
  const total = stated ?? sum(plan.baskets, (basket) => basket.expected_chunks);
  return { chunk_upper_bound_estimate: total, total_expected_chunks: total, ...(json as object) } as SearchPlan;
}

export interface ReadPlan {
  parts: TextBaskets[];
  filters: Filters;
  method: Pick<Method, "strategy" | "contentDiversification">;
  /** Absent where the plan does not state one. */
  percentage: number | undefined;
  companies: string[];
  /** Absent for a plan without baskets. */
  window: Window | undefined;
}

export function fromSearchPlan(value: unknown, name = "The plan"): ReadPlan {
  const plan = check(value, name);
  const questions = plan.baskets.map(({ query }) => filtersIn(query));
  if (new Set(questions.map(describeFilters)).size > 1) {
    throw new InputError(
      `${name} has baskets with different filters or rankings. Split it into a plan for each question.`,
    );
  }
  const listed = plan.baskets
    .map(({ basket_id: id, volume_bucket: bucket, expected_chunks: expected, basis, query }) => {
      const { timestamp, entity, reporting_entities: filers } = query.filters;
      const second = (text: string): number => Math.floor(parseTimestamp(text) / 1000);
      const window = { start: second(timestamp.start), end: second(timestamp.end) };
      const scope = { companies: [...new Set([...entity.any_of, ...filers])], excluded: entity.none_of ?? [], window };
      const known = { scope, expected, basis: basis ?? "estimated", label: { id, bucket } } as const;
      return { text: query.text || null, basket: { kind: "search", maxChunks: query.max_chunks, ...known } as const };
    })
    .filter(({ basket }) => basket.scope.window.start <= basket.scope.window.end);
  const scopes = listed.map(({ basket }) => basket.scope);
  const contentDiversification = plan.baskets[0]?.query.ranking_params?.content_diversification?.enabled ?? true;
  return {
    parts: [...groupBy(listed, ({ text }) => text)].map(([text, own]) => ({
      text,
      baskets: selfContained(own.map(({ basket }) => basket)),
    })),
    filters: questions[0] ?? {},
    method: { strategy: plan.strategy ?? "classic", contentDiversification },
    percentage: plan.chunk_percentage,
    companies: [...new Set(scopes.flatMap(({ companies }) => companies))],
    window: scopes.length > 0 ? span(scopes.map(({ window }) => window)) : undefined,
  };
}

/** The threshold of a reranker that is turned on without one. */
const USUAL_THRESHOLD = 0.2;

function filtersIn({
  filters,
  ranking_params: ranking,
}: z.infer<typeof planSchema>["baskets"][number]["query"]): Filters {
  const { entity, reporting_entities: filers } = filters;
  return validateFilters({
    ...filters,
    sentiment: filters.sentiment?.ranges,
    documentType: filters.document_type,
    fiscalPeriods: filters.reporting_periods,
    withEntities: entity.all_of,
    match: filers.length > 0 ? "filer" : entity.search_in.toLowerCase(),
    minRelevance: ranking?.reranker?.enabled ? (ranking.reranker.threshold ?? USUAL_THRESHOLD) : undefined,
    sourceBoost: ranking?.source_boost,
    freshnessBoost: ranking?.freshness_boost,
  });
}

/** A basket may leave a company's chunks to other baskets only if the plan, perhaps edited, still has them. */
function selfContained(baskets: Basket[]): Basket[] {
  const covered = cellsOf(baskets.map(({ scope }) => scope));
  return baskets.map((basket) => {
    const { excluded, window } = basket.scope;
    const lacking = excluded.length > 0 ? missing({ companies: excluded, window }, covered) : [];
    if (lacking.length === 0) return basket;
    const kept = without(
      excluded,
      lacking.flatMap(({ companies }) => companies),
    );
    return { ...basket, basis: "estimated", hasGrown: true, scope: { ...basket.scope, excluded: kept } };
  });
}
