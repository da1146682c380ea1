// The stored shapes of planning's types.
import { z } from "zod";
import type { Gap } from "../../planning/jobs/coverage.js";
import type { Method } from "../../planning/options.js";
import type { Basket, Task } from "../../planning/task.js";

export const ids = z.array(z.string());
export const window = z.object({ start: z.int(), end: z.int() });
export const counts = z.record(z.string(), z.number());
export const cell = z.object({ companies: ids, window });
export const seen = z.array(z.tuple([z.string(), z.int()]));
export const scope = cell.extend({ excluded: ids, alongside: z.string().optional(), knownDocuments: seen.optional() });
export const reply = z.object({ asked: z.int(), returned: z.int(), lowest: z.number().optional() });

export const method: z.ZodType<Method> = z.object({
  strategy: z.enum(["default", "classic"]),
  exclusions: z.boolean(),
  volumeQueryMode: z.enum(["three_pass", "iterative"]),
  maxIterationsPerBatch: z.int(),
  applyVolumeSplits: z.boolean(),
  minPeriodDays: z.int(),
  minEntitiesPerBasket: z.int(),
  contentDiversification: z.boolean(),
  overwriteChunksPerBasket: z.int().nullable(),
  secondPass: z.boolean(),
  basketFilteredEntities: z.boolean(),
});

export const basket = z.object({
  kind: z.literal("search"),
  scope,
  expected: z.number(),
  basis: z.enum(["measured", "estimated", "modelled", "blind"]),
  maxChunks: z.int(),
  label: z.object({ id: z.string(), bucket: z.string() }).optional(),
  hasGrown: z.boolean().optional(),
  spotCheck: z.boolean().optional(),
  audit: reply
    .extend({ of: z.string(), step: z.enum(["trial", "rest", "resample"]), piece: z.int().optional() })
    .optional(),
  topUp: z.object({ lacking: z.int(), attempt: z.int() }).optional(),
  mend: z
    .object({
      attempt: z.int(),
      notInRun: z.string().optional(),
      isExact: z.boolean(),
      documents: z.array(z.string()).optional(),
    })
    .optional(),
}) satisfies z.ZodType<Basket>;

const count = z.object({ kind: z.literal("count"), scope });

export const task: z.ZodType<Task> = z.discriminatedUnion("kind", [
  basket,
  z.object({ kind: z.literal("rank"), scope, pass: z.int() }),
  z.object({ kind: z.literal("names"), ids }),
  z.discriminatedUnion("purpose", [
    count.extend({ purpose: z.enum(["census", "probe", "series", "list_check"]) }),
    count.extend({
      purpose: z.literal("slice"),
      target: z.number(),
      expected: z.number(),
      spotCheck: z.boolean().optional(),
    }),
    count.extend({ purpose: z.enum(["refresh", "earlier"]), baseline: counts.nullable() }),
    count.extend({ purpose: z.literal("half"), other: window, total: z.number(), otherCount: z.number().optional() }),
    count.extend({ purpose: z.literal("check"), asked: z.int(), of: z.string().optional() }),
  ]),
]);

export const lastingReason = z.enum(["over_cap", "cut", "unreadable"]);
export const gapReason = z.enum([
  ...lastingReason.options,
  "rejected",
  "error",
  "empty_reply",
  "ignored_filter",
  "changed_reply",
  "budget",
  "cancelled",
  "not_reached",
]);

export const gap: z.ZodType<Gap> = cell.extend({ reason: gapReason, message: z.string(), expected: z.number() });

const baselines = z.array(cell.extend({ series: counts.nullable() }));

export const openJob = z.object({
  id: z.string(),
  text: z.string().nullable(),
  window,
  companies: ids,
  percentage: z.number(),
  share: z.number(),
  method,
  methodKey: z.string(),
  match: z.enum(["headline", "all", "filer"]).optional(),
  reservedIds: z.int().optional(),
  hasThreshold: z.boolean().optional(),
  /** `earlierCompanies`, under the name that format 1 gave it. */
  held: ids,
  earlier: baselines.optional(),
  usual: z.object({ busiest: ids, overlap: z.number().optional() }).optional(),
  skipped: z.array(cell).optional(),
  refetch: z.boolean().optional(),
  createdAt: z.number().optional(),
  nightAt: z.number().optional(),
  fill: z.number(),
  exact: z.boolean().optional(),
  census: z.boolean(),
  baselines: baselines.optional(),
  baskets: z.array(basket).optional(),
  cells: z.array(cell),
  provisional: z.boolean(),
});
