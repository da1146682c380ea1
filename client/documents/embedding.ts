// Checks on embedding and on searching by meaning, before any work is done.
import { z } from "zod";
import { InputError } from "../../lib/basics/errors.js";
import { Corpus, lackingVectors } from "../../lib/corpus/corpus.js";
import { LOCAL_MODEL } from "../../lib/corpus/meaning/embedder.js";
import { fetchMiniLm } from "../../lib/corpus/meaning/minilm-parts.js";
import { readVectorIndex } from "../../lib/corpus/meaning/vectors.js";
import { parseOptions } from "../../lib/input/options.js";
import { decimal, flagOf } from "../../lib/input/values.js";
import type { Chore } from "../../lib/lake/documents/chores.js";
import { proveServer } from "../../lib/models/server.js";
import type { Context } from "../context.js";

const dollars = decimal(0, 1e6, "must be a number of dollars").optional();
const optionsSchema = z.object({
  embed: z.boolean().optional(),
  embedModel: z.string().trim().min(1, "must be a model's name").optional(),
  embedPrice: dollars,
  maxUsd: dollars,
});

/** The model is the corpus's own, unless another is named. */
export async function embeddingFor(context: Context, flags: object): Promise<Chore["embed"]> {
  const given = parseOptions(optionsSchema, flags, flagOf);
  if (!given.embed && !given.embedModel) return undefined;
  const lake = await context.findLake();
  const model = given.embedModel ?? (lake && (await readVectorIndex(lake)).current) ?? LOCAL_MODEL;
  if (model !== LOCAL_MODEL && given.maxUsd !== undefined && given.embedPrice === undefined)
    throw new InputError("--max-usd needs --embed-price, the model's dollars a million tokens.");
  // A cluster's workers have their own cache and their own settings.
  if (!context.hasCluster)
    await (model === LOCAL_MODEL ? fetchMiniLm(context.log, context.env) : proveServer(context.env));
  return { model, price: given.embedPrice, maxUsd: given.maxUsd };
}

/** Refuses a screen by meaning that would miss chunks. */
export async function checkMeaning(context: Context): Promise<void> {
  if (context.service !== "local")
    throw new InputError("--min-similarity is for your own documents. Add --local, or give the API --min-relevance.");
  const corpus = new Corpus(await context.openLake());
  const missing = await corpus.chunksWithoutVector().finally(() => corpus.close());
  if (missing > 0) throw new InputError(lackingVectors(missing));
}
