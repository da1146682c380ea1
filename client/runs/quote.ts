// From a number of chunks to dollars, labels included. `plan` and `schedule create` both quote this way.

import type { ChunkPrice } from "../../lib/bigdata/forecast.js";
import type { Labelling } from "../../lib/lake/answers/saved-labels.js";
import type { Screen } from "../../lib/lake/screens.js";
import { estimate as estimateAnswers, type Estimate as ModelEstimate, sizeOf } from "../../lib/models/question.js";
import { BATCH_PRICE } from "../../lib/planning/estimate.js";
import { ANSWER_TOKENS, Instructions } from "../../lib/questions/labels/prompt.js";

/** Counts and replies differ a little, and a reply near its cap is counted again. */
const MARGIN = 0.02;
/** Near-duplicates are counted and never billed, and unmeasured baskets count a chunk for each of its companies. */
const FEWEST_BILLED = 0.9;

/** A chunk is asked about for each of its companies, and a copy is not asked about at all. */
const QUESTIONS_PER_CHUNK = { low: 0.7, high: 1.6 };
const CHUNK_CHARACTERS = { low: 300, high: 2000 };

export interface Quote {
  /** The most that it should cost, counts included, and the least. */
  cost_usd: number;
  cost_usd_low: number;
  /** Where the run labels its chunks, the part of the cost that is the model's. Null without its price. */
  labels?: Pick<ModelEstimate, "cost_usd" | "cost_usd_low">;
}

export interface Quoted {
  screen: Pick<Screen, "service" | "filters" | "limits">;
  labelling: Labelling | undefined;
  chunks: number;
  price: ChunkPrice;
  /** What the counts cost. */
  counts: { low: number; high: number };
}

export function quoteFor({ screen, labelling, chunks, price, counts }: Quoted): Quote {
  const billed = chunks * (screen.limits.batch ? BATCH_PRICE : 1);
  const fewest = screen.filters.minRelevance === undefined ? FEWEST_BILLED * billed : 0;
  const isFree = screen.service === "local";
  const high = isFree ? 0 : counts.high + (1 + MARGIN) * billed * price.high;
  const low = isFree ? 0 : counts.low + fewest * price.low;
  const labels = labelsCost(labelling, chunks);
  return {
    cost_usd: Math.ceil(100 * (high + (labels?.cost_usd ?? 0))) / 100,
    cost_usd_low: Math.floor(100 * (low + (labels?.cost_usd_low ?? 0))) / 100,
    ...(labels && { labels }),
  };
}

/** The chunks are not there yet, so this is rougher than the dry run of `label`. */
function labelsCost(labelling: Labelling | undefined, chunks: number): Quote["labels"] {
  if (!labelling?.model || labelling.isPaused) return undefined;
  const { model } = labelling;
  const { system, schema } = new Instructions(labelling);
  const shared = sizeOf({ system, schema, user: "", maxTokens: 0 });
  const costAt = (end: "low" | "high"): ModelEstimate => {
    const requests = chunks * QUESTIONS_PER_CHUNK[end];
    return estimateAnswers(model, { requests, characters: requests * (shared + CHUNK_CHARACTERS[end]) }, ANSWER_TOKENS);
  };
  return { cost_usd_low: costAt("low").cost_usd_low, cost_usd: costAt("high").cost_usd };
}
